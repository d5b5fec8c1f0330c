from pgmpy_dbeg._simulate import simulate
