using System.Collections.ObjectModel;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Model.BaseConfig;

/// <summary>The base config file, with its defaults filled in.</summary>
/// <param name="BaseDirectory">The base file's folder, from which relative paths count.</param>
internal sealed record Settings(
    string BaseDirectory,
    string ConfigDirectory,
    string SaveDirectory,
    string TemporaryDirectory,
    string TimeframesFile,
    string LoginsFile,
    string ReportingFile,
    bool SavedataInStore,
    bool NoDocker,
    string? DockerHost)
{
    public static readonly TimeSpan UsualStallTimeout = TimeSpan.FromMinutes(10);

    /// <summary>The path of the base file. Null if a command runs without any config.</summary>
    public string? BaseFile { get; init; }

    /// <summary>The machine whose remote copies are read. Null for this machine.</summary>
    public string? SourceHost { get; init; }

    public int MaxParallel { get; init; } = 1;

    /// <summary>How long a step may go without progress before it fails.</summary>
    public TimeSpan StallTimeout { get; init; } = UsualStallTimeout;

    /// <summary>
    /// A folder in which encrypted jobs may keep plain data while they work. Null if the user has named none.
    /// </summary>
    public string? PlaintextDirectory { get; init; }

    public string? HelperImage { get; init; }

    /// <summary>Where 2.x keeps its Dockerfiles.</summary>
    public string? DockerfilesDirectory { get; init; }

    public string? PluginsDirectory { get; init; }

    /// <summary>
    /// The service's config file. Null if the base file names none and the default file does not exist.
    /// </summary>
    public string? ServiceFile { get; init; }

    /// <summary>The prefix of the container labels that define jobs. Null if labels are not used.</summary>
    public string? LabelPrefix { get; init; }

    public IReadOnlyDictionary<string, Storage> Storages { get; init; } = ReadOnlyDictionary<string, Storage>.Empty;

    public IReadOnlyList<string> IgnoredMounts { get; init; } = [];

    public string JobsDirectory => Path.Join(ConfigDirectory, "volumes");

    public bool MayHaveJobs => Path.Exists(JobsDirectory) || LabelPrefix is not null;

    public string StateDirectory => Path.Join(SaveDirectory, ".module_data");

    /// <param name="folder">An empty folder, which serves as the base, config, save and temporary directory.</param>
    public static Settings WithoutConfig(string folder) =>
        new(folder, folder, folder, folder, "", "", "", SavedataInStore: false, NoDocker: true, DockerHost: null);

    /// <summary>The settings for work on an engine's volumes, which needs no config.</summary>
    /// <param name="engine">The engine's address. Null for the default engine.</param>
    public static Settings ForVolumeOperation(string? engine, string? helperImage) =>
        WithoutConfig(Paths.UserStateFolder) with { NoDocker = false, DockerHost = engine, HelperImage = helperImage };

    public string StateDirectoryOf(string job) => Path.Join(StateDirectory, job);

    /// <summary>Whether the user has said that a volume or a path needs no backup.</summary>
    public bool Ignores(string mountSource) => IgnoredMounts.Any(pattern =>
        Paths.Below(pattern, mountSource) is not null
        || RawPath.From(mountSource).Matches(pattern, starMatchesSlash: true));

    /// <summary>A config file's name as messages show it.</summary>
    internal string Shown(string path) => Paths.Below(BaseDirectory, path) ?? path;
}
