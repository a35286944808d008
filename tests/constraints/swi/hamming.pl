:- use_module(library(chr)).
:- use_module(twin).
:- chr_constraint scale/3, merge/3, watch/1, hamming/0, tidy/0, found/1.

scale(K, [X|Xs], Out) <=> V1 is K * X, Out = [V1|Rest], scale(K, Xs, Rest).
merge([X|_], [Y|_], _) <=> min(X, Y) > 40 | true.
merge([X|Xs], [X|Ys], Out) <=> Out = [X|Rest], merge(Xs, Ys, Rest).
merge([X|Xs], [Y|Ys], Out) <=> X < Y | Out = [X|Rest], merge(Xs, [Y|Ys], Rest).
merge([X|Xs], [Y|Ys], Out) <=> Out = [Y|Rest], merge([X|Xs], Ys, Rest).
watch([X|Xs]) <=> found(X), watch(Xs).
hamming <=> watch(S), scale(2, S, A), scale(3, S, B), scale(5, S, C), merge(A, B, D), merge(C, D, Rest), S = [1|Rest], tidy.
tidy \ scale(_, _, _) <=> true.
tidy \ merge(_, _, _) <=> true.
tidy, watch(_) <=> true.

main :-
    show([], (hamming)).
