"""Samples of pepXML and mzIdentML that take the liberties of search engines."""

PEPXML = """<msms_pipeline_analysis>
<peptideprophet_summary options="PPM DECOY=odd_"/>
<msms_run_summary base_name="run" raw_data=".mzML">
<search_summary search_engine="X! Tandem" search_id="1" precursor_mass_type="monoisotopic">
<aminoacid_modification aminoacid="S" massdiff="79.9663" mass="167.9954" variable="Y" description="Phospho"/>
<aminoacid_modification aminoacid="S" massdiff="0.9970" mass="88.0291" variable="N"/>
<aminoacid_modification aminoacid="S" massdiff="28.0313" mass="116.0604" variable="Y" peptide_terminus="n"/>
<aminoacid_modification aminoacid="Q" massdiff="-17.0265" mass="111.0321" variable="Y" symbol="^"/>
<terminal_modification terminus="c" massdiff="-0.9840" mass="16.0187" variable="N" protein_terminus="Y"/>
<parameter name="mass_offsets" value="0.0 79.966331"/>
<parameter name="decoy_prefix" value="mirror_"/>
</search_summary>
<spectrum_query spectrum="run.1.1.2" start_scan="1" assumed_charge="2" precursor_neutral_mass="594.18">
<search_result search_id="1">
<search_hit hit_rank="1" peptide="SATK" protein="P1" calc_neutral_pep_mass="514.22" is_rejected="0">
<modification_info><mod_aminoacid_mass position="1" mass="196.0267"/></modification_info>
<ptm_result localization_peptide="SAtK"/>
<search_score name="expect" value="1e-5"/>
<peptideprophet_result probability="0.99"/>
</search_hit>
</search_result></spectrum_query>
<spectrum_query spectrum="run.1.1.2" start_scan="1" assumed_charge="2" precursor_neutral_mass="594.18">
<search_result>
<search_hit hit_rank="2" peptide="QTK" protein="mirror_P1" peptide_next_aa="-" is_rejected="1">
<modification_info modified_peptide="n[43]QT[181]K"/>
<search_score name="expect" value="3"/>
</search_hit>
</search_result></spectrum_query>
</msms_run_summary></msms_pipeline_analysis>"""

MZIDENTML = """<MzIdentML>
<DBSequence id="D" accession="P1" searchDatabase_ref="DB"/>
<Peptide id="P"><PeptideSequence>SAXK</PeptideSequence>
<Modification location="1" residues="S" monoisotopicMassDelta="42.0106"><cvParam accession="UNIMOD:35"/>
</Modification>
<Modification residues="ST" avgMassDelta="79.98"><cvParam accession="MOD:00046"/></Modification>
<SubstitutionModification location="3" replacementResidue="T"/>
</Peptide>
<PeptideEvidence id="E" peptide_ref="P" dBSequence_ref="D" start="1" end="4" pre="-" isDecoy="false"/>
<SpectrumIdentification spectrumIdentificationList_ref="L" spectrumIdentificationProtocol_ref="SP">
<SearchDatabaseRef searchDatabase_ref="DB"/></SpectrumIdentification>
<SpectrumIdentificationProtocol id="SP">
<AdditionalSearchParams><userParam name="add_Nterm_peptide" value="229.1629"/></AdditionalSearchParams>
<ModificationParams><SearchModification fixedMod="true" massDelta="228.1551" residues=".">
<SpecificityRules><cvParam accession="MS:1001189"/></SpecificityRules>
</SearchModification></ModificationParams>
<MassTable id="T"><Residue code="K" mass="130.089033"/></MassTable>
</SpectrumIdentificationProtocol>
<SearchDatabase id="DB" location="db"><cvParam accession="MS:1001283" value="^odd_"/></SearchDatabase>
<SpectrumIdentificationList id="L">
<SpectrumIdentificationResult spectrumID="scan=1" spectraData_ref="SD">
<SpectrumIdentificationItem rank="1" chargeState="2" experimentalMassToCharge="265.6" passThreshold="true">
<PeptideEvidenceRef peptideEvidence_ref="E"/>
<cvParam accession="MS:1002356" name="PSM-level combined FDRScore" value="0.001"/>
</SpectrumIdentificationItem>
<SpectrumIdentificationItem rank="1" chargeState="3" experimentalMassToCharge="266.1" peptide_ref="P">
<userParam name="house score" value="12"/>
</SpectrumIdentificationItem>
<cvParam accession="MS:1000016" value="10.5" unitAccession="MS:1000038"/>
</SpectrumIdentificationResult>
</SpectrumIdentificationList></MzIdentML>"""

MZIDENTML_1_0 = """<mzIdentML>
<DBSequence id="D" accession="P1"><seq>MASK</seq></DBSequence>
<Peptide id="P"><peptideSequence>ASK</peptideSequence></Peptide>
<SpectrumIdentificationProtocol id="SP"><ModificationParams>
<SearchModification fixedMod="true"><ModParam massDelta="8.0142" residues="K"/></SearchModification>
</ModificationParams></SpectrumIdentificationProtocol>
<SpectrumIdentificationList id="L">
<SpectrumIdentificationResult spectrumID="query=1" SpectraData_ref="SD">
<SpectrumIdentificationItem rank="1" chargeState="2" experimentalMassToCharge="157.1" Peptide_ref="P">
<PeptideEvidence id="E" DBSequence_Ref="D" start="2" end="4"/>
</SpectrumIdentificationItem>
</SpectrumIdentificationResult>
</SpectrumIdentificationList></mzIdentML>"""
