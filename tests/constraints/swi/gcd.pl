:- use_module(library(chr)).
:- use_module(twin).
:- chr_constraint gcd/1.

gcd(0) <=> true.
gcd(N) \ gcd(M) <=> N =< M | V1 is M mod N, gcd(V1).

main :-
    show([], (gcd(1071), gcd(462), gcd(2310))),
    show([], (gcd(17), gcd(17))),
    show([], (gcd(0))),
    show([N], (gcd(9), member(N, [6, 7, 27]), gcd(N))).
