namespace VBackup.Core.Files;

/// <summary>What the kernel knows about one directory entry.</summary>
public readonly struct FileStatus
{
    private const uint BasicFields = 0x7FF, BirthTime = 0x800;
    private const uint KindBits = 0xF000;

    public bool IsDirectory => (Mode & KindBits) == 0x4000;

    public bool IsFile => (Mode & KindBits) == 0x8000;

    public bool IsLink => (Mode & KindBits) == 0xA000;

    public long Size { get; internal init; }

    public DateTimeOffset Modified => ToTime(ModifiedSeconds, ModifiedNanoseconds);

    /// <summary>The last change of content or of metadata. The latter cannot be set back by a program.</summary>
    public DateTimeOffset LastChange => Modified > Changed ? Modified : Changed;

    /// <summary>The kind of entry and its permissions.</summary>
    internal uint Mode { get; init; }

    internal uint Permissions => Mode & ~KindBits;

    internal uint User { get; init; }

    internal uint Group { get; init; }

    internal long ModifiedSeconds { get; init; }

    internal uint ModifiedNanoseconds { get; init; }

    internal DateTimeOffset Changed { get; init; }

    /// <summary>Null on a file system that does not keep it.</summary>
    internal DateTimeOffset? Created { get; private init; }

    internal ulong Device { get; init; }

    private ulong Inode { get; init; }

    /// <summary>Null when nothing is there. A symlink is described, not followed.</summary>
    public static FileStatus? Of(RawPath path) => Read(path, Libc.NoFollow);

    internal static bool AreSameFile(string first, string second) =>
        Read(RawPath.From(first), flags: 0) is { } a
        && Read(RawPath.From(second), flags: 0) is { } b
        && (a.Device, a.Inode) == (b.Device, b.Inode);

    internal static DateTimeOffset ToTime(long seconds, uint nanoseconds) =>
        DateTimeOffset.FromUnixTimeSeconds(Math.Clamp(seconds, 0, DateTimeOffset.MaxValue.ToUnixTimeSeconds())).AddTicks(nanoseconds / 100);

    internal FileStatus WithPermissions(uint permissions) => this with { Mode = (Mode & KindBits) | permissions };

    private static FileStatus? Read(RawPath path, int flags)
    {
        if (Libc.Statx(Libc.CurrentDirectory, path.ToNative(), flags, BasicFields | BirthTime, out var native) != 0)
        {
            return Libc.LastError is Libc.NoSuchEntry or Libc.NotADirectory ? null : throw Libc.Failure("read", path);
        }

        return new FileStatus
        {
            Mode = native.Mode,
            Size = native.Size,
            User = native.User,
            Group = native.Group,
            ModifiedSeconds = native.ModifiedSeconds,
            ModifiedNanoseconds = native.ModifiedNanoseconds,
            Changed = ToTime(native.ChangedSeconds, native.ChangedNanoseconds),
            Created = (native.Fields & BirthTime) == 0 ? null : ToTime(native.CreatedSeconds, native.CreatedNanoseconds),
            Device = native.Device,
            Inode = native.Inode,
        };
    }
}
