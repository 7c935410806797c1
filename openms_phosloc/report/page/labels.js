// Finds room for the upright labels of a spectrum's peaks. label_layout.py does the same, and explains it.

const LABEL_THICKNESS = 13;
const LABEL_GAP = 7;
const [LEADER_SLOPE, MOST_RISE, MOST_LIFT] = [0.5, 30, 16];
const [TALLEST, LEAST_TALLEST] = [0.8, 0.3];

function labelRows(wanted, box) {
  const rowOf = (members) => {
    const room = LABEL_THICKNESS * members.length;
    const middle = members.reduce((sum, peak) => sum + peak.x, 0) / members.length;
    const left = Math.min(Math.max(middle - room / 2, box.left), box.right - room);
    return { members, left, right: left + room };
  };
  const major = wanted.filter((peak) => peak.isMajor).slice(0, (box.right - box.left) / LABEL_THICKNESS);
  const rows = [];
  for (const peak of major.sort((a, b) => a.x - b.x)) {
    let row = rowOf([peak]);
    while (rows.at(-1)?.right > row.left) row = rowOf([...rows.pop().members, ...row.members]);
    rows.push(row);
  }
  return rows;
}

// Gives the height of the tallest peak, and the foot of each label that has room as x and height, by its peak.
function placeLabels(wanted, peaks, box) {
  const height = box.bottom - box.top;
  const shares = new Float32Array(Math.ceil(box.right) + 1);
  for (const { x, share } of peaks) shares[Math.floor(x)] = Math.max(shares[Math.floor(x)], share);
  const rows = labelRows(wanted, box).map((row) => {
    const middles = row.members.map((_, n) => row.left + (n + 0.5) * LABEL_THICKNESS);
    const aside = Math.max(...row.members.map((peak, n) => Math.abs(middles[n] - peak.x)));
    const rise = LABEL_GAP + Math.min(LEADER_SLOPE * aside, MOST_RISE);
    return { ...row, middles, rise, share: Math.max(0.01, ...shares.subarray(row.left, row.right + 1)) };
  });
  const fitting = rows.map((row) => (height - row.rise - Math.max(...row.members.map((peak) => peak.length))) / row.share);
  const tallest = Math.max(Math.min(TALLEST * height, ...fitting), LEAST_TALLEST * height);
  const filled = shares.map((share) => share * tallest);
  const feet = new Map();
  for (const row of rows) {
    row.members.forEach((peak, n) => feet.set(peak, [row.middles[n], row.share * tallest + row.rise]));
    filled.fill(height, row.left, row.right + 1);
  }
  for (const peak of wanted.filter((each) => !each.isMajor)) {
    for (const middle of [0, -0.5, 0.5].map((step) => peak.x + step * LABEL_THICKNESS)) {
      const span = filled.subarray(middle - LABEL_THICKNESS / 2, middle + LABEL_THICKNESS / 2 + 1);
      const foot = Math.max(peak.share * tallest, ...span) + LABEL_GAP;
      if (foot - peak.share * tallest > LABEL_GAP + MOST_LIFT || foot + peak.length > height) continue;
      span.fill(height);
      feet.set(peak, [middle, foot]);
      break;
    }
  }
  return { tallest, feet };
}
