using System.Text;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Core.Platform.FileSystems;

/// <summary>The files that this process can reach itself.</summary>
internal sealed class HostFileSystem : IFileSystem
{
    private const int LongestPath = 4096;

    public static HostFileSystem Instance { get; } = new();

    public static void SetTime(RawPath path, FileStatus wanted)
    {
        long[] times =
        [
            wanted.ModifiedSeconds,
            wanted.ModifiedNanoseconds,
            wanted.ModifiedSeconds,
            wanted.ModifiedNanoseconds,
        ];
        Libc.Check(
            Libc.ChangeTimes(Libc.CurrentDirectory, path.ToNative(), times, Libc.NoFollow), "set the time of", path);
    }

    public FileStatus? Status(RawPath path) => FileStatus.Of(path);

    public List<RawPath> Names(RawPath directory) => FileTree.Names(directory);

    public IEnumerable<(RawPath Path, FileStatus Status)> Walk(
        RawPath root, Func<RawPath, bool> skip, bool skipsUnreadable = false) =>
        FileTree.Walk(root, skip, skipsUnreadable);

    public void Visit(
        RawPath root, Func<RawPath, bool> skip, bool skipsUnreadable, Func<RawPath, FileStatus, bool> visitor) =>
        FileTree.Visit(root, skip, skipsUnreadable, visitor);

    public RawPath ReadLink(RawPath path)
    {
        var target = new byte[LongestPath];
        var length = (int)Libc.ReadLink(path.ToNative(), target, target.Length);
        Libc.Check(length, "read", path);
        return new RawPath(Encoding.Latin1.GetString(target, 0, length));
    }

    public async Task ReadAsync(RawPath file, Pump read, CancellationToken cancel)
    {
        // The file may have been replaced by a symlink or a FIFO since it was listed.
        await using var content = Open(file, Libc.NoWaiting | Libc.NoFollowOnOpen, FileAccess.Read);
        using var following = Liveness.Follow(() => content.Position);
        await read(content, cancel);
    }

    public byte[] ReadStart(RawPath file, int count)
    {
        using var content = Open(file, Libc.NoWaiting | Libc.NoFollowOnOpen, FileAccess.Read);
        var start = new byte[count];
        return start[..content.ReadAtLeast(start, count, throwOnEndOfStream: false)];
    }

    public FileMetadata ReadMetadata(RawPath path) =>
        new(FileStatus.Of(path) ?? throw new IOException($"{path} is gone"))
        {
            Attributes = ExtendedAttributes.Read(path),
        };

    public Dictionary<RawPath, byte[]>? ReadAttributes(RawPath path) => ExtendedAttributes.Read(path);

    public void CreateDirectory(RawPath path) => FileTree.CreateDirectory(path);

    public void CreateLink(RawPath path, RawPath target) =>
        Libc.Check(Libc.Symlink(target.ToNative(), path.ToNative()), "create", path);

    public void CreateHardLink(RawPath path, RawPath existing) =>
        Libc.Check(Libc.Link(existing.ToNative(), path.ToNative()), "create", path);

    public async Task WriteAsync(RawPath file, Pump write, CancellationToken cancel)
    {
        await using var content = Open(file, Libc.CreateNew, FileAccess.Write);
        using var following = Liveness.Follow(() => content.Position);
        await write(content, cancel);
    }

    public void Apply(FileMetadata metadata, RawPath path)
    {
        var native = path.ToNative();
        var wanted = metadata.Status;
        var current = FileStatus.Of(path);
        if (Environment.IsPrivilegedProcess && (current?.User, current?.Group) != (wanted.User, wanted.Group))
        {
            Libc.Check(Libc.ChangeOwner(native, wanted.User, wanted.Group), "set the owner of", path);
        }
        else if (!Environment.IsPrivilegedProcess && current?.User != Libc.EffectiveUser())
        {
            // A folder that is merely shared with this user keeps what its owner gave it.
            return;
        }

        if (metadata.Attributes is { } attributes)
        {
            ExtendedAttributes.Replace(path, attributes);
        }

        if (!wanted.IsLink)
        {
            Libc.Check(Libc.ChangeMode(native, wanted.Permissions), "set the mode of", path);
        }

        SetTime(path, wanted);
    }

    public void Move(RawPath from, RawPath to) => FileTree.Move(from, to);

    public List<RawPath> MountPoints(RawPath directory) => FileTree.MountPoints(directory);

    public void Delete(RawPath path) => FileTree.Delete(path);

    public void Flush(RawPath path) => Disk.FlushFileSystem(path.ToString());

    private static FileStream Open(RawPath file, int flags, FileAccess access) =>
        new(Disk.OpenHandle(file, flags), access, bufferSize: 0);
}
