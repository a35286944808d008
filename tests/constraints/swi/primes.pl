:- use_module(library(chr)).
:- use_module(twin).
:- chr_constraint upto/1, prime/1.

upto(1) <=> true.
upto(N) <=> prime(N), V1 is N - 1, upto(V1).
prime(I) \ prime(J) <=> J mod I =:= 0 | true.

main :-
    show([], (upto(60))),
    show([], (prime(2), prime(4), prime(9), prime(3), prime(3), prime(27), prime(5))).
