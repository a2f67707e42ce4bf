using System.Runtime.InteropServices;
using System.Text;
using Microsoft.Win32.SafeHandles;
using VBackup.Core.Files;

namespace VBackup.Core.Platform.Files;

/// <summary>
/// A directory that is held open. Its entries are reached without a walk along its path, which is faster,
/// and stays right if that path is renamed or replaced by a symlink meanwhile.
/// </summary>
internal sealed class OpenFolder : IDisposable
{
    private const int NameOffset = 19;
    private const int IsLink = 40;

    private readonly nint _stream;
    private readonly int _descriptor;
    private readonly RawPath _path;

    private OpenFolder(nint stream, RawPath path) => (_stream, _descriptor, _path) = (stream, Libc.DescriptorOf(stream), path);

    public FileStatus Status => FileStatus.Of(_descriptor, _path);

    /// <summary>Null if it is gone.</summary>
    public static OpenFolder? At(RawPath path) => Libc.OpenDirectory(path.ToNative()) is not 0 and var stream
        ? new OpenFolder(stream, path)
        : Libc.LastError is Libc.NoSuchEntry or Libc.NotADirectory ? null : throw Libc.Failure("read", path);

    /// <summary>They can be read only once.</summary>
    public unsafe List<RawPath> Names()
    {
        var names = new List<RawPath>();
        for (byte* entry; (entry = Libc.ReadDirectory(_stream)) != null;)
        {
            var name = Encoding.Latin1.GetString(MemoryMarshal.CreateReadOnlySpanFromNullTerminated(entry + NameOffset));
            if (name is not ("." or ".."))
            {
                names.Add(new RawPath(name));
            }
        }

        return Libc.LastError == 0 ? names : throw Libc.Failure("read", _path);
    }

    /// <summary>Null if it is gone.</summary>
    public FileStatus? StatusOf(RawPath name) => FileStatus.In(_descriptor, _path, name);

    /// <summary>For calls that take only paths.</summary>
    public RawPath PathTo(RawPath name) => new($"/proc/self/fd/{_descriptor}/{name.Bytes}");

    /// <summary>Null if it is gone, or has become a symlink.</summary>
    public SafeFileHandle? OpenFile(RawPath name) =>
        Libc.OpenAt(_descriptor, name.ToNative(), Libc.NoWaiting | Libc.NoFollowOnOpen | Libc.CloseOnExec) is >= 0 and var file
            ? new SafeFileHandle(file, ownsHandle: true)
            : Libc.LastError is Libc.NoSuchEntry or IsLink ? null : throw Libc.Failure("open", _path / name);

    public void Dispose() => _ = Libc.CloseDirectory(_stream);
}
