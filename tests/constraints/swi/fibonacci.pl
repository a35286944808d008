:- use_module(library(chr)).
:- use_module(twin).
:- chr_constraint upto/1, fib/2.

upto(_) ==> fib(0, 1), fib(1, 1).
upto(Last), fib(M, A), fib(N, B) ==> N =:= M + 1, N < Last | V1 is N + 1, V2 is A + B, fib(V1, V2).

main :-
    show([], (upto(12))).
