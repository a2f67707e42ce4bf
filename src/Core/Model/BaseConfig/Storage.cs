using VBackup.Core.Configuration;

namespace VBackup.Core.Model.BaseConfig;

/// <summary>
/// An entry of <c>storages</c>: where and how the jobs that use it keep and copy their backups.
/// Its parts stay nodes and are read with each job, so that a mistake in one storage fails only that storage's jobs.
/// </summary>
internal sealed record Storage
{
    /// <summary>The name of the storage that a job uses unless it names another.</summary>
    public const string DefaultName = "default";

    /// <summary>The folder in which each of these jobs has its store.</summary>
    [Shorthand]
    [LocalPath]
    public string? Path { get; init; }

    public ConfigNode? Type { get; init; }

    public ConfigNode? Config { get; init; }

    public ConfigNode? Timeframes { get; init; }

    public ConfigNode? Keep { get; init; }

    public ConfigNode? Check { get; init; }

    public ConfigNode? Drill { get; init; }

    public ConfigNode? Schedule { get; init; }

    public ConfigNode? MaxAge { get; init; }

    public ConfigNode? Sync { get; init; }
}
