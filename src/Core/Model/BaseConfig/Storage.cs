using VBackup.Core.Configuration;

namespace VBackup.Core.Model.BaseConfig;

/// <summary>An entry of <c>storages</c>: where and how the jobs that name it in a label keep their backups.</summary>
internal sealed record Storage
{
    /// <summary>The folder in which each of these jobs has its store.</summary>
    [Shorthand]
    [LocalPath]
    public string? Path { get; init; }

    public ConfigNode? Type { get; init; }

    public ConfigNode? Config { get; init; }

    public ConfigNode? Sync { get; init; }
}
