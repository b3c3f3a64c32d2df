#pragma once
enum { STAGES = 8 }; /* at most */

/* A Runge-Kutta method as tables. Its last stage is the step's end. */
typedef struct {
    int last;
    double nodes[STAGES], tableau[STAGES][STAGES];
    double interpolant[STAGES][4]; /* each stage's weight, by powers of the share of the step */
    double error[STAGES];
} Method;

INLINE real weight_at(const Method *method, int stage, real s) {
    const double *p = method->interpolant[stage];
    return s * (p[0] + s * (p[1] + s * (p[2] + s * p[3])));
}

/* A pair of orders 5 and 4 for mildly stiff models, as TB's are: rates of a few a year, followed for a century.

   It has one stage more than Dormand and Prince's (J Comput Appl Math 6:19, 1980), and is stable for steps twice
   as long. Its coefficients were found by least squares, under the conditions of order 5, for the least
   errors of orders 6 and 7, and the least error in a fast state that follows a slow one (Prothero and Robinson,
   Math Comp 28:145, 1974). The second stage is so early that the others have nearly stage order 2.
   tests/engines/ode/test_tableau.py checks the order, the stability, and that the estimate bounds the error. */
static const Method EXPLICIT = {
    7,
    {0, 0.004, 0.267, 0.373, 0.514, 0.956, 1, 1},
    {
        {0},
        {0.004},
        {-8.644125, 8.911125},
        {-3.391898577184845, 3.557655589765603, 0.2072429874192419},
        {11.043032631312864, -11.132079071548567, 0.45575477284644794, 0.1472916673892565},
        {2.870487503372511, -2.9976454347832533, 3.291354434087866, -5.143120214281664, 2.9349237116045397},
        {7.8509536215879505, -8.232943967005514, 5.869299116823045, -9.271921597895275, 4.863878267948047,
         -0.07926544145825196},
        {0.10249851813067713, 0, 0.2387943570960457, 0.0751049440584125, 0.3039440437202493,
         0.6285821123921719, -0.3489239753975565},
    },
    {
        {1, -2.8339854152962594, 3.0779649031152276, -1.1414809696882908},
        {0, 0, 0, 0},
        {0, 3.9202415760273293, -6.885305723670475, 3.203858504739192},
        {0, -1.4967433728237185, 3.293906521881087, -1.722058204998956},
        {0, 1.3897923832768406, -1.563808591672684, 0.4779602521160927},
        {0, -6.284833260087407, 15.0839949697435, -8.170579597263922},
        {0, 4.0055280889032145, -9.406752079396655, 5.052300015095884},
        {0, 1.3, -3.6, 2.3},
    },
    {0.043665932962221286, 0, -0.37446337146763115, 0.49000276221420785, -0.14777048711677776,
     -0.10453538286368122, 0.044300546271661016, 0.0488},
};
