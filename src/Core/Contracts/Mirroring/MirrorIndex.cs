using System.Text.Json.Serialization;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>
/// The list of what a job has put at a destination. The index lies at the destination too, so any machine can tell the
/// job's files from foreign ones, and can restore the metadata that plain files do not hold.
/// </summary>
/// <param name="Writer">Identifies the machine that synced last.</param>
internal sealed record MirrorIndex(int Format, string Writer, ICollection<MirrorEntry> Entries, List<string> Unsent)
    : ISelfValidating
{
    /// <summary>In an encrypted mirror, the attributes of all entries by path, as encrypted JSON.</summary>
    public byte[]? EncryptedAttributes { get; init; }

    bool ISelfValidating.IsSound => Entries.All(entry => entry.IsSound);

    /// <exception cref="InvalidDataException">The index is damaged.</exception>
    public static MirrorIndex Read(ReadOnlySpan<byte> json, string name) =>
        StateFile.Parse(json, name, MirrorJson.Default.MirrorIndex);

    /// <summary>Whether all but the entries is the same.</summary>
    public bool HasHeadOf(MirrorIndex other) =>
        Writer == other.Writer && Unsent.SequenceEqual(other.Unsent)
        && EncryptedAttributes == other.EncryptedAttributes;
}

/// <summary>A file, folder or symlink. Only files exist at the destination.</summary>
/// <param name="Path">
/// The raw path, one character a byte, starting with the source's name if the source has one.
/// </param>
/// <param name="Mode">The kind of entry and its permissions, as the kernel encodes them.</param>
internal sealed record MirrorEntry(
    string Path, uint Mode, uint User, uint Group, long Seconds, uint Nanoseconds, long Size)
{
    /// <summary>The target of a symlink, in raw bytes.</summary>
    public string? Target { get; init; }

    /// <summary>
    /// The file's path at the destination, without the cipher's extension, if the destination cannot hold its own.
    /// </summary>
    public string? StoredAs { get; init; }

    /// <summary>
    /// For a further name of an archive, the path at the destination of the file that it shares, without the cipher's
    /// extension. The entry after which that file is named may be gone.
    /// </summary>
    public string? SameAs { get; init; }

    /// <summary>For a file with several names in the source, the first of those paths.</summary>
    public string? HardLink { get; init; }

    /// <summary>The extended attributes, which include ACLs, by raw name. Null if there are none.</summary>
    public Dictionary<string, byte[]>? Attributes { get; init; }

    /// <summary>The hash of the file as the destination stores it, after any encryption. Null if unknown.</summary>
    public string? Sha256 { get; init; }

    public long? StoredSize { get; init; }

    /// <summary>
    /// When a file's content or metadata last changed. Unlike the modification time, no program can set this time back.
    /// </summary>
    public DateTimeOffset? Changed { get; init; }

    /// <summary>
    /// Whether the file was about to be sent or deleted, so that the destination may hold the old state or the new.
    /// </summary>
    public bool? Pending { get; init; }

    /// <summary>Whether a check has found that the destination's file is not the one that was sent.</summary>
    public bool? Damaged { get; init; }

    /// <summary>The file's path at the destination, without the cipher's extension.</summary>
    [JsonIgnore]
    public string StoredName => SameAs ?? StoredAs ?? MirrorNames.Stored(Path);

    [JsonIgnore]
    public FileStatus Status =>
        new()
        {
            Mode = Mode,
            User = User,
            Group = Group,
            ModifiedSeconds = Seconds,
            ModifiedNanoseconds = Nanoseconds,
            Size = Size,
        };

    /// <summary>
    /// Whoever runs the destination can write the index, so an entry's path must not lead out of the restore's target.
    /// </summary>
    [JsonIgnore]
    public bool IsSound =>
        (Path.Length == 0 ? Status.IsDirectory : LeadsDown(Path))
        && (StoredAs is null
            || (LeadsDown(StoredAs) && Paths.Below(MirrorNames.SubstituteFolder, StoredAs) is not null))
        && (SameAs is null || (LeadsDown(SameAs) && MirrorNames.IsData(SameAs) && !SameAs.Contains('\0')))
        && Attributes?.ContainsValue(null!) != true
        && !(Path + Target).ContainsAnyExceptInRange('\x01', '\xff')
        && (Status.IsDirectory || Status.IsFile || (Status.IsLink && Target is { Length: > 0 }));

    public static MirrorEntry Of(RawPath path, FileStatus status)
    {
        var size = status.IsFile ? status.Size : 0;
        return new(
            path.Bytes,
            status.Mode,
            status.User,
            status.Group,
            status.ModifiedSeconds,
            status.ModifiedNanoseconds,
            size);
    }

    /// <summary>Creates the entry of a file that is known only from the destination's listing.</summary>
    public static MirrorEntry Of(RawPath path, StoredFile file) =>
        new(
            path.Bytes, 0x8000 | 0b110_000_000, Libc.EffectiveUser(), Libc.EffectiveGroup(),
            file.Modified.ToUnixTimeSeconds(), 0, file.Size);

    public MirrorEntry Stored((long Size, string Sha256) file) =>
        this with { StoredSize = file.Size, Sha256 = file.Sha256, Pending = null, Damaged = null };

    /// <summary>The entry of a source, for a mirror that knows it already and has its content.</summary>
    public MirrorEntry Replacing(MirrorEntry known) => this with
    {
        Sha256 = known.Sha256,
        StoredSize = known.StoredSize,
        StoredAs = known.StoredAs,
        SameAs = known.SameAs,
    };

    /// <summary>Takes over the known attributes if they are equal, as records compare them by reference.</summary>
    public MirrorEntry SharingAttributesWith(MirrorEntry? known)
    {
        var areEqual = Attributes is not null && known?.Attributes?.Count == Attributes.Count
            && Attributes.All(own => known.Attributes.GetValueOrDefault(own.Key)?.SequenceEqual(own.Value) == true);
        return areEqual ? this with { Attributes = known!.Attributes } : this;
    }

    public bool HasContentOf(MirrorEntry other) =>
        (Size, Seconds, Nanoseconds) == (other.Size, other.Seconds, other.Nanoseconds);

    private static bool LeadsDown(string path) => !path.Split('/').Any(name => name is "" or "." or "..");
}

[JsonSourceGenerationOptions(
    PropertyNamingPolicy = JsonKnownNamingPolicy.SnakeCaseLower,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
    RespectNullableAnnotations = true,
    RespectRequiredConstructorParameters = true)]
[JsonSerializable(typeof(MirrorIndex))]
[JsonSerializable(typeof(Dictionary<string, Dictionary<string, byte[]>>), TypeInfoPropertyName = "AttributesByPath")]
internal sealed partial class MirrorJson : JsonSerializerContext;
