"""The weekly choice of the models' settings, the trees, the blend's weights and the spread of the quantiles."""
