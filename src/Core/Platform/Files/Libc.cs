using System.Runtime.InteropServices;
using System.Runtime.InteropServices.Marshalling;

namespace VBackup.Core.Platform.Files;

/// <summary>
/// The C library calls that .NET lacks, or offers only for names that are valid UTF-8 and paths below PATH_MAX.
/// For 64-bit Linux.
/// </summary>
internal static unsafe partial class Libc
{
    public const int CurrentDirectory = -100;
    public const int NoFollow = 0x100;
    public const int EmptyPath = 0x1000;
    public const int CloseOnExec = 0x80000;
    public const int WriteOnly = 0x1;
    public const int CreateNew = 0x1 | 0x40 | 0x80;
    public const int NoWaiting = 0x800;

    public const int NoSuchEntry = 2;
    public const int InputOutputError = 5;
    public const int WouldBlock = 11;
    public const int AccessDenied = 13;
    public const int NotADirectory = 20;

    private const string Library = "libc";

    public static int NoFollowOnOpen => RuntimeInformation.ProcessArchitecture == Architecture.Arm64 ? 0x8000 : 0x20000;

    public static int UnnamedFile =>
        0x400002 | (RuntimeInformation.ProcessArchitecture == Architecture.Arm64 ? 0x4000 : 0x10000);

    public static int LastError => Marshal.GetLastPInvokeError();

    public static IOException Failure(string action, object path) =>
        new($"cannot {action} {path}: {Marshal.GetPInvokeErrorMessage(LastError)}");

    public static void Check(long result, string action, object path)
    {
        if (result < 0)
        {
            throw Failure(action, path);
        }
    }

    [LibraryImport(Library, EntryPoint = "statx", SetLastError = true)]
    public static partial int Statx(
        int directory, [MarshalUsing(typeof(AnyLengthPath))] byte[] path, int flags, uint mask, out StatxResult result);

    [LibraryImport(Library, EntryPoint = "opendir", SetLastError = true)]
    public static partial nint OpenDirectory([MarshalUsing(typeof(AnyLengthPath))] byte[] path);

    [LibraryImport(Library, EntryPoint = "readdir", SetLastError = true)]
    public static partial byte* ReadDirectory(nint directory);

    [LibraryImport(Library, EntryPoint = "dirfd")]
    public static partial int DescriptorOf(nint directory);

    [LibraryImport(Library, EntryPoint = "closedir")]
    public static partial int CloseDirectory(nint directory);

    [LibraryImport(Library, EntryPoint = "mkdir", SetLastError = true)]
    public static partial int MakeDirectory([MarshalUsing(typeof(AnyLengthPath))] byte[] path, uint mode);

    // glibc before 2.33 does not export mknod, so the system call is made directly.
    public static long MakeNode(byte[] path, uint mode, ulong device) =>
        MakeNodeBySystemCall(
            RuntimeInformation.ProcessArchitecture == Architecture.Arm64 ? 33 : 259,
            CurrentDirectory,
            path,
            mode,
            device);

    [LibraryImport(Library, EntryPoint = "rename", SetLastError = true)]
    public static partial int Rename(
        [MarshalUsing(typeof(AnyLengthPath))] byte[] from, [MarshalUsing(typeof(AnyLengthPath))] byte[] to);

    [LibraryImport(Library, EntryPoint = "remove", SetLastError = true)]
    public static partial int Remove([MarshalUsing(typeof(AnyLengthPath))] byte[] path);

    [LibraryImport(Library, EntryPoint = "unlink", SetLastError = true)]
    public static partial int Unlink([MarshalUsing(typeof(AnyLengthPath))] byte[] path);

    [LibraryImport(Library, EntryPoint = "link", SetLastError = true)]
    public static partial int Link(
        [MarshalUsing(typeof(AnyLengthPath))] byte[] existing, [MarshalUsing(typeof(AnyLengthPath))] byte[] created);

    [LibraryImport(Library, EntryPoint = "chmod", SetLastError = true)]
    public static partial int ChangeMode([MarshalUsing(typeof(AnyLengthPath))] byte[] path, uint mode);

    [LibraryImport(Library, EntryPoint = "lchown", SetLastError = true)]
    public static partial int ChangeOwner([MarshalUsing(typeof(AnyLengthPath))] byte[] path, uint user, uint group);

    [LibraryImport(Library, EntryPoint = "utimensat", SetLastError = true)]
    public static partial int ChangeTimes(
        int directory, [MarshalUsing(typeof(AnyLengthPath))] byte[] path, long[] times, int flags);

    [LibraryImport(Library, EntryPoint = "llistxattr", SetLastError = true)]
    public static partial nint ListAttributes(
        [MarshalUsing(typeof(AnyLengthPath))] byte[] path, [Out] byte[] names, nint size);

    [LibraryImport(Library, EntryPoint = "lgetxattr", SetLastError = true)]
    public static partial nint GetAttribute(
        [MarshalUsing(typeof(AnyLengthPath))] byte[] path, byte[] name, [Out] byte[] value, nint size);

    [LibraryImport(Library, EntryPoint = "lsetxattr", SetLastError = true)]
    public static partial int SetAttribute(
        [MarshalUsing(typeof(AnyLengthPath))] byte[] path, byte[] name, byte[] value, nint size, int flags);

    [LibraryImport(Library, EntryPoint = "lremovexattr", SetLastError = true)]
    public static partial int RemoveAttribute([MarshalUsing(typeof(AnyLengthPath))] byte[] path, byte[] name);

    [LibraryImport(Library, EntryPoint = "realpath", SetLastError = true)]
    public static partial nint RealPath(byte[] path, [Out] byte[] resolved);

    [LibraryImport(Library, EntryPoint = "access", SetLastError = true)]
    public static partial int Access([MarshalUsing(typeof(AnyLengthPath))] byte[] path, int mode);

    [LibraryImport(Library, EntryPoint = "fnmatch")]
    public static partial int Match(byte[] pattern, byte[] path, int flags);

    [LibraryImport(Library, EntryPoint = "open", SetLastError = true)]
    public static partial int Open([MarshalUsing(typeof(AnyLengthPath))] byte[] path, int flags, uint mode = 0);

    [LibraryImport(Library, EntryPoint = "openat", SetLastError = true)]
    public static partial int OpenAt(int directory, byte[] name, int flags);

    [LibraryImport(Library, EntryPoint = "lseek", SetLastError = true)]
    public static partial long Seek(SafeHandle file, long offset, int from);

    [LibraryImport(Library, EntryPoint = "ftruncate", SetLastError = true)]
    public static partial int Truncate(SafeHandle file, long size);

    [LibraryImport(Library, EntryPoint = "copy_file_range", SetLastError = true)]
    public static partial long CopyRange(
        SafeHandle from, ref long fromOffset, SafeHandle to, ref long toOffset, long length, uint flags);

    [LibraryImport(Library, EntryPoint = "sendfile", SetLastError = true)]
    public static partial long Send(SafeHandle to, SafeHandle from, ref long fromOffset, long length);

    [LibraryImport(Library, EntryPoint = "readlink", SetLastError = true)]
    public static partial nint ReadLink(
        [MarshalUsing(typeof(AnyLengthPath))] byte[] path, [Out] byte[] target, nint size);

    [LibraryImport(Library, EntryPoint = "symlink", SetLastError = true)]
    public static partial int Symlink(byte[] target, [MarshalUsing(typeof(AnyLengthPath))] byte[] path);

    [LibraryImport(Library, EntryPoint = "fsync", SetLastError = true)]
    public static partial int Flush(SafeHandle file);

    [LibraryImport(Library, EntryPoint = "posix_fadvise")]
    public static partial int Advise(SafeHandle file, long offset, long length, int advice);

    [LibraryImport(Library, EntryPoint = "sync_file_range")]
    public static partial int FlushRange(SafeHandle file, long offset, long length, uint flags);

    [LibraryImport(Library, EntryPoint = "syncfs", SetLastError = true)]
    public static partial int FlushFileSystem(SafeHandle file);

    [LibraryImport(Library, EntryPoint = "ioctl", SetLastError = true)]
    public static partial int Control(SafeHandle file, nuint request, out int value);

    [LibraryImport(Library, EntryPoint = "ioctl", SetLastError = true)]
    public static partial int Control(SafeHandle file, nuint request, byte[] arguments);

    [LibraryImport(Library, EntryPoint = "ioctl", SetLastError = true)]
    public static partial int Control(SafeHandle file, nuint request, nint argument);

    [LibraryImport(Library, EntryPoint = "fcntl", SetLastError = true)]
    public static partial int Configure(SafeHandle file, int command, int value);

    [LibraryImport(Library, EntryPoint = "poll")]
    public static partial int Poll(ref PollEntry entries, nuint count, int milliseconds);

    [LibraryImport(Library, EntryPoint = "kill", SetLastError = true)]
    public static partial int Kill(int process, int signal);

    [LibraryImport(Library, EntryPoint = "signal")]
    public static partial nint HandleSignal(int signal, nint handler);

    [LibraryImport(Library, EntryPoint = "malloc_trim")]
    public static partial int TrimHeap(nuint keptBytes);

    [LibraryImport(Library, EntryPoint = "geteuid")]
    public static partial uint EffectiveUser();

    [LibraryImport(Library, EntryPoint = "getegid")]
    public static partial uint EffectiveGroup();

    [LibraryImport(Library, EntryPoint = "syscall", SetLastError = true)]
    private static partial long MakeNodeBySystemCall(
        long number, long directory, [MarshalUsing(typeof(AnyLengthPath))] byte[] path, ulong mode, ulong device);

    [StructLayout(LayoutKind.Sequential, Size = 8)]
    public struct PollEntry
    {
        public int Descriptor;
    }

    [StructLayout(LayoutKind.Explicit, Size = 256)]
    public struct StatxResult
    {
        [FieldOffset(0)] public uint Fields;
        [FieldOffset(8)] public ulong Flags;
        [FieldOffset(16)] public uint Links;
        [FieldOffset(20)] public uint User;
        [FieldOffset(24)] public uint Group;
        [FieldOffset(28)] public ushort Mode;
        [FieldOffset(32)] public ulong Inode;
        [FieldOffset(40)] public long Size;
        [FieldOffset(80)] public long CreatedSeconds;
        [FieldOffset(88)] public uint CreatedNanoseconds;
        [FieldOffset(96)] public long ChangedSeconds;
        [FieldOffset(104)] public uint ChangedNanoseconds;
        [FieldOffset(112)] public long ModifiedSeconds;
        [FieldOffset(120)] public uint ModifiedNanoseconds;
        [FieldOffset(128)] public uint SpecialMajor;
        [FieldOffset(132)] public uint SpecialMinor;
        [FieldOffset(136)] public ulong Device;
    }
}
