"""InsPecT's phosphopeptide models (Payne et al. 2008): match scores, parent masses and charges."""
