using VBackup.Core.Configuration.Reading;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Configuration.Loading;

/// <summary>Where the base file is looked for.</summary>
internal static class ConfigSearch
{
    public const string SystemFolder = "/etc/vbackup", SystemFile = $"{SystemFolder}/config.json";

    public static string UserFile => Path.Join(Paths.UserFolder("XDG_CONFIG_HOME", ".config"), "config.json");

    private static string DefaultFile =>
        !Environment.IsPrivilegedProcess && File.Exists(UserFile) ? UserFile : SystemFile;

    /// <summary>Whether there is a base file, or should be because one was named.</summary>
    public static bool IsExpected(string? requested) => Named(requested) is not null || File.Exists(DefaultFile);

    public static string Locate(string? requested)
    {
        var path = Named(requested) ?? DefaultFile;
        if (!File.Exists(path))
        {
            throw new ConfigException(
                new Location(path),
                "there is no such config file. `vbackup init` creates one; --config or VBACKUP_CONFIG names another.");
        }

        return path;
    }

    /// <summary>The base file that <c>--config</c> or <c>VBACKUP_CONFIG</c> names, if any.</summary>
    public static string? Named(string? requested)
    {
        var named = requested ?? Environment.GetEnvironmentVariable("VBACKUP_CONFIG");
        return string.IsNullOrWhiteSpace(named) ? null : Paths.Absolute(named, Environment.CurrentDirectory);
    }
}
