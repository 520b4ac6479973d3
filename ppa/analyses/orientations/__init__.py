"""`ppa orientations`: how particles are turned towards their neighbours and their membrane."""
