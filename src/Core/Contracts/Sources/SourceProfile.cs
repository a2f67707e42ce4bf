using System.Text.Json.Serialization;

namespace VBackup.Core.Contracts.Sources;

/// <summary>What the guards know about one source: its size, its age, and a sample of its content.</summary>
internal sealed record SourceProfile(SourceSize Size)
{
    /// <summary>
    /// For the folder of a Compose project, the part of <see cref="Size"/> that no Compose file names.
    /// </summary>
    public SourceSize? OtherFiles { get; init; }

    /// <summary>
    /// The size that must not shrink. A project's other files, such as a dump that was left there, may come and go.
    /// </summary>
    [JsonIgnore]
    public SourceSize WatchedSize =>
        OtherFiles is { } other ? new SourceSize(Size.Files - other.Files, Size.Bytes - other.Bytes) : Size;

    /// <summary>The number of folders, including the source's own folder. Zero if folders were not counted.</summary>
    public long Folders { get; init; }

    /// <summary>
    /// Whether the number of files in <see cref="Size"/> includes the folders, as the entries of a manifest do.
    /// </summary>
    public bool CountsFolders { get; init; }

    /// <summary>The modification time of the source's oldest file.</summary>
    public DateTimeOffset? Oldest { get; init; }

    public bool IsDump { get; init; }

    public ContentSample? Content { get; init; }
}

/// <summary>
/// How many of a source's files have a recognizable content, and how many hold noise, counted on a sample.
/// The sample of level N holds one file in 2^N, chosen by path, so that every run looks at the same files.
/// </summary>
/// <param name="Level">
/// The level of the first entry of each list. The entries after it are for the levels above.
/// </param>
internal sealed record ContentSample(int Level, IReadOnlyList<int> Recognizable, IReadOnlyList<int> Noise)
{
    /// <summary>
    /// When each sampled file that holds noise was last changed. It is known only for sources as they are now.
    /// </summary>
    [JsonIgnore]
    public IReadOnlyList<DateTimeOffset> NoiseChanged { get; init; } = [];

    public (int Recognizable, int Noise) At(int level) =>
        (Recognizable.ElementAtOrDefault(level - Level), Noise.ElementAtOrDefault(level - Level));
}
