using System.Runtime.InteropServices;
using System.Text;
using Microsoft.Win32.SafeHandles;
using VBackup.Core.Files;

namespace VBackup.Core.Platform.Files;

/// <summary>
/// A directory that is kept open. Its entries are reached without resolving the directory's path, which is faster, and
/// stays right if that path is renamed or replaced by a symlink meanwhile.
/// </summary>
internal sealed class OpenFolder : IDisposable
{
    private const int NameOffset = 19;
    private const int IsLink = 40;

    private readonly nint _stream;
    private readonly int _descriptor;
    private readonly RawPath _path;

    private OpenFolder(nint stream, RawPath path)
    {
        _stream = stream;
        _descriptor = Libc.DescriptorOf(stream);
        _path = path;
    }

    public FileStatus Status => FileStatus.Of(_descriptor, _path);

    /// <summary>Opens a directory, or returns null if the directory is gone.</summary>
    public static OpenFolder? At(RawPath path)
    {
        var stream = Libc.OpenDirectory(path.ToNative());
        if (stream != 0)
        {
            return new OpenFolder(stream, path);
        }

        if (Libc.LastError is Libc.NoSuchEntry or Libc.NotADirectory)
        {
            return null;
        }

        throw Libc.Failure("read", path);
    }

    /// <summary>Reads the names in the directory. A second call finds none.</summary>
    public unsafe List<RawPath> Names()
    {
        var names = new List<RawPath>();
        for (byte* entry; (entry = Libc.ReadDirectory(_stream)) != null;)
        {
            var name = Encoding.Latin1.GetString(
                MemoryMarshal.CreateReadOnlySpanFromNullTerminated(entry + NameOffset));
            if (name is not ("." or ".."))
            {
                names.Add(new RawPath(name));
            }
        }

        if (Libc.LastError != 0)
        {
            throw Libc.Failure("read", _path);
        }

        return names;
    }

    /// <summary>The status of an entry, or null if the entry is gone.</summary>
    public FileStatus? StatusOf(RawPath name) => FileStatus.In(_descriptor, _path, name);

    /// <summary>A path that reaches an entry through the open directory, for calls that take only paths.</summary>
    public RawPath PathTo(RawPath name) => new($"/proc/self/fd/{_descriptor}/{name.Bytes}");

    /// <summary>Opens a file for reading, or returns null if the file is gone or has become a symlink.</summary>
    public SafeFileHandle? OpenFile(RawPath name)
    {
        var file = Libc.OpenAt(_descriptor, name.ToNative(), Libc.NoWaiting | Libc.NoFollowOnOpen | Libc.CloseOnExec);
        if (file >= 0)
        {
            return new SafeFileHandle(file, ownsHandle: true);
        }

        if (Libc.LastError is Libc.NoSuchEntry or IsLink)
        {
            return null;
        }

        throw Libc.Failure("open", _path / name);
    }

    public void Dispose() => _ = Libc.CloseDirectory(_stream);
}
