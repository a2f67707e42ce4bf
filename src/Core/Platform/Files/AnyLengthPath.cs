using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.InteropServices.Marshalling;
using System.Text;
using Microsoft.Win32.SafeHandles;

namespace VBackup.Core.Platform.Files;

/// <summary>
/// Passes a path of any length to a system call. The kernel refuses paths of PATH_MAX bytes or more, although a tree
/// may be deeper than that. The start of such a path is opened, and the call reaches the rest by way of /proc.
/// </summary>
[CustomMarshaller(typeof(byte[]), MarshalMode.ManagedToUnmanagedIn, typeof(AnyLengthPath))]
internal unsafe ref struct AnyLengthPath : IDisposable
{
    private const int PathMax = 4096;
    private const int PathOnly = 0x200000;

    private byte[] _path;
    private SafeFileHandle? _folder;

    /// <param name="path">The path's bytes, with a terminating zero.</param>
    public void FromManaged(byte[] path)
    {
        _path = path;
        while (_path.Length > PathMax)
        {
            var cut = _path.AsSpan(0, PathMax).LastIndexOf((byte)'/');
            if (cut <= PathMax / 2)
            {
                // No file system has a name this long, and the call will say so.
                return;
            }

            var descriptor = Libc.Open([.. _path.AsSpan(0, cut), 0], PathOnly | Libc.CloseOnExec);
            if (descriptor < 0 && Libc.LastError is Libc.NoSuchEntry or Libc.NotADirectory)
            {
                // Every call takes the empty path for one that does not exist.
                _path = [0];
                return;
            }

            if (descriptor < 0)
            {
                throw Libc.Failure("reach", Encoding.UTF8.GetString(path.AsSpan(..^1)));
            }

            _folder?.Dispose();
            _folder = new SafeFileHandle(descriptor, ownsHandle: true);
            _path = [.. Encoding.ASCII.GetBytes($"/proc/self/fd/{descriptor}"), .. _path.AsSpan(cut)];
        }
    }

    public readonly ref byte GetPinnableReference() => ref MemoryMarshal.GetArrayDataReference(_path);

    /// <summary>The generated call keeps <see cref="GetPinnableReference"/> pinned while it uses the pointer.</summary>
    public readonly byte* ToUnmanaged() => (byte*)Unsafe.AsPointer(ref GetPinnableReference());

    public readonly void Free() => Dispose();

    public readonly void Dispose() => _folder?.Dispose();
}
