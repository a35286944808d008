:- use_module(library(chr)).
:- use_module(twin).
:- chr_constraint fib/2.

fib(N, A) \ fib(N, B) <=> A = B.
fib(0, M) ==> M = 1.
fib(1, M) ==> M = 1.
fib(N, M) ==> N >= 2 | V1 is N - 1, fib(V1, A), V2 is N - 2, fib(V2, B), M is A + B.

main :-
    show([Answer1], (fib(10, Answer1))),
    show([], (fib(4, 6))),
    show([M], (fib(95, M), M < 0)).
