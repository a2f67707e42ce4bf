namespace VBackup.Core.Files;

/// <summary>What the kernel knows about one directory entry.</summary>
public readonly struct FileStatus
{
    private const uint BasicFields = 0x7FF;

    private FileStatus(Libc.StatxResult native) => Native = native;

    public bool IsDirectory => (Native.Mode & 0xF000) == 0x4000;

    /// <summary>The last change of content or of metadata. The latter cannot be set back by a program.</summary>
    public DateTimeOffset LastChange
    {
        get
        {
            var modified = ToTime(Native.ModifiedSeconds, Native.ModifiedNanoseconds);
            var changed = ToTime(Native.ChangedSeconds, Native.ChangedNanoseconds);
            return modified > changed ? modified : changed;
        }
    }

    internal uint Permissions => Native.Mode & 0xFFFu;

    internal Libc.StatxResult Native { get; }

    /// <summary>Null when nothing is there. A symlink is described, not followed.</summary>
    public static FileStatus? Of(RawPath path) => Read(path, Libc.NoFollow);

    public static bool AreSameFile(string first, string second) =>
        Read(RawPath.From(first), flags: 0) is { } a && Read(RawPath.From(second), flags: 0) is { } b
        && (a.Native.Device, a.Native.Inode) == (b.Native.Device, b.Native.Inode);

    private static FileStatus? Read(RawPath path, int flags)
    {
        if (Libc.Statx(Libc.CurrentDirectory, path.ToNative(), flags, BasicFields, out var native) == 0)
        {
            return new FileStatus(native);
        }

        return Libc.LastError is Libc.NoSuchEntry or Libc.NotADirectory ? null : throw Libc.Failure("read", path);
    }

    private static DateTimeOffset ToTime(long seconds, uint nanoseconds) =>
        DateTimeOffset.FromUnixTimeSeconds(Math.Clamp(seconds, 0, DateTimeOffset.MaxValue.ToUnixTimeSeconds())).AddTicks(nanoseconds / 100);
}
