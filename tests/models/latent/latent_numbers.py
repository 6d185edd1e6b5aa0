"""Reference numbers for Folmer and Oud (2006) on Columbus, with the 1988 contiguity.

Unless a program is named, they come from a separate dense NumPy implementation. "standard" is
the public data, and "authors" has the changes that `replication.folmer_oud` infers.
"""

# Spatial parameter, Intercept, INC, HOVAL, sigma2, loglik, loglik with ln π, Jacobian, χ².
TABLE1 = {
    ("standard", "lag"): [
        0.431023,
        45.07925,
        -1.031616,
        -0.265926,
        95.494496,
        -182.390427,
        -165.408321,
        2.282954,
        3.030588,
    ],
    ("standard", "error"): [
        0.56179,
        59.893219,
        -0.941312,
        -0.30225,
        95.574501,
        -183.380469,
        -166.398363,
        4.182431,
        8.077978,
    ],
    ("authors", "lag"): [
        0.431377,
        45.056481,
        -1.030647,
        -0.26597,
        95.503268,
        -182.394801,
        -165.412695,
        2.287114,
        3.035788,
    ],
    ("authors", "error"): [
        0.562213,
        59.879058,
        -0.940268,
        -0.302235,
        95.568231,
        -183.382673,
        -166.400567,
        4.189897,
        8.079563,
    ],
    ("unedited_gal", "lag"): [
        0.423325,
        45.603249,
        -1.048728,
        -0.266335,
        96.857181,
        -182.673972,
        -165.691866,
        2.158363,
        2.871136,
    ],
    ("unedited_gal", "error"): [
        0.546753,
        60.279469,
        -0.957305,
        -0.304559,
        97.674232,
        -183.749428,
        -166.767322,
        3.862167,
        7.781392,
    ],
}

# R's spatialreg 1.2.6: the first six of those, and the standard errors of the first four.
SPATIALREG = {
    "lag": (
        [0.4310232, 45.0792503, -1.0316157, -0.2659263, 95.4944966, -182.3904272],
        [0.1176807, 7.1773465, 0.305143, 0.0884986],
    ),
    "error": (
        [0.5617903, 59.893219, -0.9413119, -0.3022502, 95.5745006, -183.380469],
        [0.1338687, 5.3661626, 0.3305686, 0.0904761],
    ),
}

# Estimate and standard error.
TABLE2 = {
    "standard": {
        "rho": (0.170031, 0.131049),
        "CRIME": (-0.227711, 0.03855),
        "Intercept": (19.900558, 2.923822),
        "variance[wealth]": (5.038255, 4.907246),
        "loading[HOVAL]": (1.848181, 0.386259),
        "intercept[HOVAL]": (11.432314, 5.757878),
        "variance[INC]": (10.565747, 5.354823),
        "variance[HOVAL]": (216.349579, 48.543658),
        "variance[W.INC]": (0.848543, 3.188634),
        "variance[W.HOVAL]": (62.805686, 15.946884),
        "mean[W.wealth]": (14.746544, 0.595048),
        "mean[CRIME]": (35.128824, 2.365782),
        "variance[W.wealth]": (16.503157, 5.051122),
        "covariance[W.wealth with CRIME]": (-39.577804, 11.546872),
        "variance[CRIME]": (274.249378, 55.406452),
    },
    "authors": {
        "rho": (0.169792, 0.131176),
        "CRIME": (-0.227731, 0.038561),
        "Intercept": (19.9064, 2.925936),
        "variance[wealth]": (5.043411, 4.905972),
        "loading[HOVAL]": (1.849553, 0.386643),
        "intercept[HOVAL]": (11.408677, 5.764172),
        "variance[INC]": (10.579286, 5.354618),
        "variance[HOVAL]": (216.270974, 48.537335),
        "variance[W.INC]": (0.862919, 3.187758),
        "variance[W.HOVAL]": (62.793376, 15.951119),
        "mean[W.wealth]": (14.748442, 0.594895),
        "mean[CRIME]": (35.128837, 2.365775),
        "variance[W.wealth]": (16.48007, 5.048507),
        "covariance[W.wealth with CRIME]": (-39.541388, 11.54301),
        "variance[CRIME]": (274.247621, 55.406097),
    },
}

# χ², its two parts, p, the χ² differences of rho and CRIME, and the pseudo-log-likelihood.
TABLE2_FIT = {
    "standard": [9.277276, 8.637142, 0.640134, 0.098503, 1.535302, 27.601477, -848.473862],
    "authors": [9.277225, 8.638936, 0.638289, 0.098505, 1.527972, 27.587998, -848.513607],
}

# Of INC and HOVAL: θ − ρ²θ_W, and reliability by the model's and by the sample's variance.
TABLE2_INDICATORS = {
    "standard": [[10.541215, 214.533828], [0.683341, 0.264696], [0.6684182, 0.3523178]],
    "authors": [[10.554408, 214.460677], [0.683052, 0.265044], [0.6680961, 0.3525531]],
}

# R's OpenMx 2.21.1, with the Jacobian added to its fit function.
OPENMX = {
    "CRIME": -0.227711,
    "loading[HOVAL]": 1.848181,
    "rho": 0.170031,
    "variance[INC]": 10.565747,
    "variance[HOVAL]": 216.349451,
    "variance[W.INC]": 0.848545,
    "variance[W.HOVAL]": 62.805677,
    "variance[CRIME]": 274.249664,
    "variance[wealth]": 5.038256,
    "covariance[W.wealth with CRIME]": -39.577846,
    "variance[W.wealth]": 16.503161,
    "intercept[HOVAL]": 11.432312,
    "mean[CRIME]": 35.128825,
    "Intercept": 19.900559,
    "mean[W.wealth]": 14.746544,
}

OPENMX_LOGLIK = -848.473862

# The 98-dimensional normal density: estimate and standard error.
EXACT = {
    "rho": (0.26277, 0.18552),
    "CRIME": (-0.205511, 0.040507),
    "Intercept": (17.797549, 3.809776),
    "variance[wealth]": (4.053617, 3.312011),
    "loading[HOVAL]": (2.514206, 0.598222),
    "intercept[HOVAL]": (2.294663, 8.919532),
    "variance[INC]": (11.246953, 4.057533),
    "variance[HOVAL]": (203.707204, 47.555071),
}

EXACT_LOGLIK = -338.650995

# Estimate, standard error and t.
TABLE3 = {
    "standard": {
        "spillover": (0.036906, 0.16561, 0.22285),
        "INC": (-1.544373, 0.354232, -4.359784),
        "HOVAL": (-0.274905, 0.102426, -2.683951),
        "Intercept": (66.439595, 10.765832, 6.171339),
        "feedback": (0.582892, 0.145704, 4.000516),
        "intercept[spillover]": (18.970241, 5.42348, 3.497798),
        "variance[CRIME]": (117.331649, 33.310198, 3.522394),
        "variance[spillover]": (154.364521, 31.555172, 4.891893),
        "loading[neighbour 2]": (0.902304, 0.0448, 20.14069),
        "loading[neighbour 3]": (0.882819, 0.050632, 17.435968),
        "variance[neighbour 2]": (174.407042, 35.600688, 4.898979),
        "variance[neighbour 3]": (222.77059, 45.472856, 4.898979),
        "mean[INC]": (14.374939, 0.814768, 17.642978),
        "mean[HOVAL]": (38.436224, 2.63801, 14.570159),
        "variance[INC]": (31.864674, 6.504349, 4.898979),
        "covariance[INC with HOVAL]": (51.572275, 16.648115, 3.097785),
        "variance[HOVAL]": (334.036626, 68.184941, 4.898979),
    },
    "authors": {
        "spillover": (0.072733, 0.153071, 0.475157),
        "INC": (-1.48886, 0.338949, -4.392575),
        "HOVAL": (-0.279007, 0.099709, -2.798215),
        "Intercept": (64.372103, 9.927328, 6.484333),
        "feedback": (0.548138, 0.15135, 3.621646),
        "intercept[spillover]": (20.420477, 5.633359, 3.62492),
        "variance[CRIME]": (112.422522, 30.210767, 3.721273),
        "variance[spillover]": (166.403652, 34.180651, 4.868358),
        "loading[neighbour 2]": (0.904507, 0.044749, 20.212885),
        "loading[neighbour 3]": (0.865452, 0.04769, 18.147559),
        "variance[neighbour 2]": (176.551097, 36.038341, 4.89898),
        "variance[neighbour 3]": (200.517679, 40.9305, 4.898979),
        "mean[INC]": (14.376776, 0.814894, 17.6425),
        "mean[HOVAL]": (38.436224, 2.63801, 14.570159),
        "variance[INC]": (31.874542, 6.506364, 4.898979),
        "covariance[INC with HOVAL]": (51.581211, 16.650754, 3.09783),
        "variance[HOVAL]": (334.036624, 68.184941, 4.898979),
    },
}

# χ², and the uncentred R² of the second and third neighbour.
TABLE3_FIT = {
    "standard": [37.681296, 0.894191, 0.863641],
    "authors": [37.912767, 0.894866, 0.872792],
}

# R's lavaan 0.6.14.
LAVAAN = {
    "loading[neighbour 2]": 0.902304,
    "loading[neighbour 3]": 0.882819,
    "spillover": 0.036906,
    "INC": -1.544373,
    "HOVAL": -0.274905,
    "Intercept": 66.439607,
    "feedback": 0.582892,
    "intercept[spillover]": 18.970229,
    "variance[CRIME]": 117.331684,
    "variance[spillover]": 154.364585,
    "variance[neighbour 2]": 174.407071,
    "variance[neighbour 3]": 222.770717,
    "variance[INC]": 31.86466,
    "covariance[INC with HOVAL]": 51.572239,
    "variance[HOVAL]": 334.036689,
    "mean[INC]": 14.374938,
    "mean[HOVAL]": 38.43622,
}

# The three neighbours of regions 1 to 49, by the paper's rule.
NEIGHBOURS = """
3,2,4 4,1,3 1,5,4 8,2,3 11,15,3 9,5,3 13,8,14 4,13,12 22,6,26 17,9,20 12,16,15 11,13,14 14,12,8
13,19,12 25,16,11 18,12,25 23,10,20 19,16,14 18,14,24 27,23,33 24,30,34 27,26,9 17,32,20
18,16,30 26,15,16 25,28,22 33,22,28 29,38,26 30,28,25 29,37,24 36,34,42 41,40,23 27,35,28
42,31,36 33,44,38 31,42,34 30,29,38 43,28,29 46,36,42 32,41,47 32,47,40 34,36,31 38,48,44
35,43,49 48,43,37 39,36,42 41,40,32 43,49,45 48,44,45
"""
