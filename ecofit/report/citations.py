"""Citations that several reports share."""

HATTON_2024 = (
    "Hatton, Mazzarisi, Altieri & Smerlak (2024). Diversity begets stability: sublinear growth and "
    "competitive coexistence across ecosystems. Science 383, eadg8488."
)
SIBLY_2005 = (
    "Sibly, Barker, Denham, Hone & Pagel (2005). On the regulation of populations of mammals, birds, fish, "
    "and insects. Science 309, 607–610."
)
CLARK_2010 = (
    "Clark, Brook, Delean, Akçakaya & Bradshaw (2010). The theta-logistic is unreliable for modelling most "
    "census data. Methods in Ecology and Evolution 1, 253–262."
)
