//! The built-in exception classes.

macro_rules! exception_kinds {
    ($($parent:ident: $($kind:ident)+;)+) => {
        /// A built-in exception class.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum ExceptionKind {
            BaseException,
            $($($kind,)+)+
        }

        impl ExceptionKind {
            pub const ALL: &[Self] = &[Self::BaseException, $($(Self::$kind,)+)+];

            pub fn name(self) -> &'static str {
                match self {
                    Self::BaseException => "BaseException",
                    $($(Self::$kind => stringify!($kind),)+)+
                }
            }

            pub fn parent(self) -> Option<Self> {
                match self {
                    Self::BaseException => None,
                    $($(Self::$kind)|+ => Some(Self::$parent),)+
                }
            }
        }
    };
}

exception_kinds! {
    BaseException: Exception GeneratorExit KeyboardInterrupt SystemExit;
    Exception: ArithmeticError AssertionError AttributeError BufferError EOFError ImportError LookupError
        MemoryError NameError OSError ReferenceError RuleError RuntimeError StopAsyncIteration StopIteration SyntaxError
        SystemError TypeError ValueError Warning;
    ArithmeticError: FloatingPointError OverflowError ZeroDivisionError;
    ImportError: ModuleNotFoundError;
    LookupError: IndexError KeyError;
    NameError: UnboundLocalError;
    OSError: BlockingIOError ChildProcessError ConnectionError FileExistsError FileNotFoundError InterruptedError
        IsADirectoryError NotADirectoryError PermissionError ProcessLookupError TimeoutError;
    ConnectionError: BrokenPipeError ConnectionAbortedError ConnectionRefusedError ConnectionResetError;
    RuleError: Floundered;
    RuntimeError: HostError NotImplementedError RecursionError;
    SyntaxError: IndentationError;
    IndentationError: TabError;
    ValueError: UnicodeError;
    UnicodeError: UnicodeDecodeError UnicodeEncodeError UnicodeTranslateError;
    Warning: BytesWarning DeprecationWarning EncodingWarning FutureWarning ImportWarning PendingDeprecationWarning
        ResourceWarning RuntimeWarning SyntaxWarning UnicodeWarning UserWarning;
}

impl ExceptionKind {
    /// Whether it is `ancestor` or a subclass of it.
    pub fn extends(self, ancestor: Self) -> bool {
        std::iter::successors(Some(self), |kind| kind.parent()).any(|kind| kind == ancestor)
    }
}
