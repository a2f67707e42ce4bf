using System.Collections.ObjectModel;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Configuration.Loading;

/// <summary>The keys of <c>config.json</c>.</summary>
internal sealed record BaseFile
{
    private const string UsualServiceFile = "service.json";
    private const string BaseDirVariable = "$base_dir";

    [LocalPath]
    public string? ConfigDir { get; init; }

    [LocalPath]
    public string? SaveDir { get; init; }

    [LocalPath]
    public string? TmpDir { get; init; }

    [LocalPath]
    public string? PlaintextDir { get; init; }

    public string TimeframesFile { get; init; } = "$base_dir/timeframes.json";

    public string AuthDataFile { get; init; } = "$base_dir/auth_data.json";

    public string ReportingFile { get; init; } = "$base_dir/reporting.json";

    public string? ServiceFile { get; init; }

    public string DockerImages { get; init; } = "$base_dir/images";

    public string? HelperImage { get; init; }

    public string? PluginsDir { get; init; }

    public bool SavedataInStore { get; init; }

    public bool NoDocker { get; init; }

    public string? DockerHost { get; init; }

    [Between(1, 64)]
    public int MaxParallel { get; init; } = 1;

    [Between(5, 30 * 86400)]
    public TimeSpan StallTimeout { get; init; } = Settings.UsualStallTimeout;

    public LabelOptions? Labels { get; init; }

    public IReadOnlyDictionary<string, Storage> Storages { get; init; } = ReadOnlyDictionary<string, Storage>.Empty;

    [LocalPath(OrName = true)]
    public IReadOnlyList<string> IgnoreMounts { get; init; } = [];

    public Settings ToSettings(string path)
    {
        var folder = Path.GetDirectoryName(path)!;
        var labelPrefix = Labels is { Enabled: true } ? Labels.Prefix.TrimEnd('.') : null;
        var isConfigFolder = labelPrefix is not null
            || Directory.Exists(Path.Join(folder, "volumes")) || File.Exists(Path.Join(folder, UsualServiceFile));
        var configDirectory = ConfigDir ?? (isConfigFolder ? folder : ConfigSearch.SystemFolder);
        var serviceFile = Resolve(ServiceFile ?? Path.Join(configDirectory, UsualServiceFile));
        var saveDirectory = SaveDir
            ?? (path == ConfigSearch.UserFile ? Paths.UserFolder("XDG_DATA_HOME", ".local/share") : "/var/vbackup");
        return new Settings(
            folder,
            configDirectory,
            saveDirectory,
            TmpDir ?? Path.TrimEndingDirectorySeparator(Path.GetTempPath()),
            Resolve(TimeframesFile),
            Resolve(AuthDataFile),
            Resolve(ReportingFile),
            SavedataInStore,
            NoDocker,
            DockerHost)
        {
            BaseFile = path,
            MaxParallel = MaxParallel,
            StallTimeout = StallTimeout,
            PlaintextDirectory = PlaintextDir,
            LabelPrefix = labelPrefix,
            Storages = Storages,
            IgnoredMounts = IgnoreMounts,
            HelperImage = HelperImage,
            DockerfilesDirectory = Resolve(DockerImages),
            PluginsDirectory = PluginsDir is null ? null : Resolve(PluginsDir),
            ServiceFile = ServiceFile is not null || File.Exists(serviceFile) ? serviceFile : null,
        };

        string Resolve(string file) =>
            Paths.Absolute(file.Replace(BaseDirVariable, configDirectory, StringComparison.Ordinal), folder);
    }
}
