using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Files;

/// <summary>What the kernel knows about one directory entry.</summary>
public readonly struct FileStatus
{
    private const uint BasicFields = 0x7FF;
    private const uint BirthTime = 0x800;
    private const uint KindBits = 0xF000;
    private const ulong ImmutableAppendOrNoDump = 0x70;

    public bool IsDirectory => (Mode & KindBits) == 0x4000;

    public bool IsFile => (Mode & KindBits) == 0x8000;

    public bool IsLink => (Mode & KindBits) == 0xA000;

    public long Size { get; internal init; }

    public DateTimeOffset Modified => ToTime(ModifiedSeconds, ModifiedNanoseconds);

    /// <summary>
    /// The last change of content or of metadata. No program can set back the time of a metadata change.
    /// </summary>
    public DateTimeOffset LastChange => Modified > Changed ? Modified : Changed;

    internal bool IsSocket => (Mode & KindBits) == 0xC000;

    /// <summary>The kind of entry and its permissions.</summary>
    internal uint Mode { get; init; }

    internal uint Permissions => Mode & ~KindBits;

    internal uint User { get; init; }

    internal uint Group { get; init; }

    internal long ModifiedSeconds { get; init; }

    internal uint ModifiedNanoseconds { get; init; }

    internal DateTimeOffset Changed { get; init; }

    /// <summary>The time of creation, or null on a file system that does not keep that time.</summary>
    internal DateTimeOffset? Created { get; private init; }

    internal ulong Device { get; init; }

    internal ulong Inode { get; init; }

    internal uint Links { get; init; }

    /// <summary>Whether chattr has made the entry immutable or append-only, or has marked it "no dump".</summary>
    internal bool HasFlags { get; private init; }

    /// <summary>The device that a device file stands for, as mknod takes it.</summary>
    internal uint SpecialDevice { get; private init; }

    /// <summary>
    /// The status of the entry at a path, or null when nothing is there. A symlink is described, not followed.
    /// </summary>
    public static FileStatus? Of(RawPath path) => In(Libc.CurrentDirectory, RawPath.Empty, path);

    /// <param name="shownAs">The entry's path, for messages.</param>
    internal static FileStatus Of(int descriptor, RawPath shownAs) =>
        Read(descriptor, shownAs, RawPath.Empty, Libc.EmptyPath) ?? throw Libc.Failure("read", shownAs);

    /// <param name="shownAs">The directory's path, for messages.</param>
    internal static FileStatus? In(int directory, RawPath shownAs, RawPath name) =>
        Read(directory, shownAs, name, Libc.NoFollow);

    internal static bool AreSameFile(string first, string second) =>
        Read(Libc.CurrentDirectory, RawPath.Empty, RawPath.From(first), flags: 0) is { } a
        && Read(Libc.CurrentDirectory, RawPath.Empty, RawPath.From(second), flags: 0) is { } b
        && a.IsSameEntry(b);

    internal static DateTimeOffset ToTime(long seconds, uint nanoseconds) =>
        DateTimeOffset.FromUnixTimeSeconds(Math.Clamp(seconds, 0, DateTimeOffset.MaxValue.ToUnixTimeSeconds()))
            .AddTicks(nanoseconds / 100);

    internal bool IsSameEntry(FileStatus other) =>
        Device == other.Device && Inode == other.Inode && (Mode & KindBits) == (other.Mode & KindBits);

    internal FileStatus WithPermissions(uint permissions) => this with { Mode = (Mode & KindBits) | permissions };

    private static FileStatus? Read(int directory, RawPath shownAs, RawPath name, int flags)
    {
        // Every walk over files comes through here.
        Liveness.NoteProgress();
        if (Libc.Statx(directory, name.ToNative(), flags, BasicFields | BirthTime, out var native) != 0)
        {
            if (Libc.LastError is Libc.NoSuchEntry or Libc.NotADirectory)
            {
                return null;
            }

            throw Libc.Failure("read", shownAs / name);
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
            Created = (native.Fields & BirthTime) == 0
                ? null
                : ToTime(native.CreatedSeconds, native.CreatedNanoseconds),
            Device = native.Device,
            Inode = native.Inode,
            Links = native.Links,
            HasFlags = (native.Flags & ImmutableAppendOrNoDump) != 0,
            SpecialDevice =
                (native.SpecialMinor & 0xFF) | (native.SpecialMajor << 8) | ((native.SpecialMinor & ~0xFFu) << 12),
        };
    }
}
