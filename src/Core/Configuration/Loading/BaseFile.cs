using System.Collections.ObjectModel;
using VBackup.Core.Files;
using VBackup.Core.Labels;

namespace VBackup.Core.Configuration.Loading;

/// <summary>The keys of <c>config.json</c>, and where that file is looked for.</summary>
internal sealed record BaseFile
{
    private const string SystemFolder = "/etc/vbackup";
    private const string UsualServiceFile = "service.json";
    private const string BaseDirVariable = "$base_dir";

    [LocalPath]
    public string? ConfigDir { get; init; }

    [LocalPath]
    public string? SaveDir { get; init; }

    [LocalPath]
    public string? TmpDir { get; init; }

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

    public LabelOptions? Labels { get; init; }

    public IReadOnlyDictionary<string, Storage> Storages { get; init; } = ReadOnlyDictionary<string, Storage>.Empty;

    [LocalPath(OrName = true)]
    public IReadOnlyList<string> IgnoreMounts { get; init; } = [];

    private static string UserFile => Path.Join(Paths.UserFolder("XDG_CONFIG_HOME", ".config"), "config.json");

    private static string DefaultFile =>
        !Environment.IsPrivilegedProcess && File.Exists(UserFile) ? UserFile : Path.Join(SystemFolder, "config.json");

    /// <summary>Whether there is a base file, or should be because one was named.</summary>
    public static bool IsExpected(string? requested) => Named(requested) is not null || File.Exists(DefaultFile);

    public static string Locate(string? requested)
    {
        var path = Named(requested) is { } named ? Paths.Absolute(named, Environment.CurrentDirectory) : DefaultFile;
        return File.Exists(path)
            ? path
            : throw new ConfigException(
                new Location(path), "there is no such config file. Create it, or name another with --config or VBACKUP_CONFIG.");
    }

    public Settings ToSettings(string path)
    {
        var folder = Path.GetDirectoryName(path)!;
        var labelPrefix = Labels is { Enabled: true } ? Labels.Prefix.TrimEnd('.') : null;
        var holdsConfig = labelPrefix is not null
            || Directory.Exists(Path.Join(folder, "volumes")) || File.Exists(Path.Join(folder, UsualServiceFile));
        var configDirectory = ConfigDir ?? (holdsConfig ? folder : SystemFolder);
        var serviceFile = Resolve(ServiceFile ?? Path.Join(configDirectory, UsualServiceFile));
        var saveDirectory = SaveDir ?? (path == UserFile ? Paths.UserFolder("XDG_DATA_HOME", ".local/share") : "/var/vbackup");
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
            LabelPrefix = labelPrefix,
            Storages = Storages,
            IgnoredMounts = IgnoreMounts,
            HelperImage = HelperImage,
            DockerfilesDirectory = Resolve(DockerImages),
            PluginsDirectory = PluginsDir is null ? null : Resolve(PluginsDir),
            ServiceFile = ServiceFile is not null || File.Exists(serviceFile) ? serviceFile : null,
        };

        string Resolve(string file) => Paths.Absolute(file.Replace(BaseDirVariable, configDirectory, StringComparison.Ordinal), folder);
    }

    private static string? Named(string? requested) =>
        (requested ?? Environment.GetEnvironmentVariable("VBACKUP_CONFIG")) is { } named && !string.IsNullOrWhiteSpace(named)
            ? named
            : null;
}
