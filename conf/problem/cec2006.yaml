# One of the 24 constrained problems of CEC 2006 (needs the extra cec)
kind: cec2006
function: 1
