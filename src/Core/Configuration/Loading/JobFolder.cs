using VBackup.Core.Configuration.Reading;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform;

namespace VBackup.Core.Configuration.Loading;

/// <summary>Finds the job files in <c>volumes/</c>.</summary>
internal sealed class JobFolder(Settings settings)
{
    private static readonly string[] LeftoverEndings =
    [
        "~", "#", ".bak", ".old", ".orig", ".rej", ".save", ".swp", ".swo", ".tmp",
        ".rpmnew", ".rpmsave", ".rpmorig", ".pacnew", ".pacsave",
    ];

    private bool _isAwaited;

    /// <summary>
    /// Lets the folder be missing until it first appears, unless a job has ever run. Where one has, a missing folder
    /// means that the config is lost or not mounted, which has to stay an error.
    /// </summary>
    public void AwaitIfNew() => _isAwaited = !Path.Exists(settings.JobsDirectory) && !HasAnyJobRun();

    public List<string> List()
    {
        var exists = Path.Exists(settings.JobsDirectory);
        _isAwaited &= !exists;
        if (!exists && (_isAwaited || settings.LabelPrefix is not null))
        {
            return [];
        }

        try
        {
            var files = Directory.GetFiles(settings.JobsDirectory);
            return [.. files.Where(file => IsJobFile(Path.GetFileName(file))).Order(StringComparer.Ordinal)];
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new ConfigException(
                new Location(settings.JobsDirectory),
                "the folder of job files is missing or unreadable. "
                + "Create volumes/ beside the base config file, or set config_dir.");
        }
    }

    private static bool IsJobFile(string name) =>
        !name.StartsWith('.')
        && !LeftoverEndings.Any(ending => name.EndsWith(ending, StringComparison.OrdinalIgnoreCase))
        && !name.Contains(".dpkg-", StringComparison.Ordinal)
        && !name.Contains(".ucf-", StringComparison.Ordinal);

    private bool HasAnyJobRun() => Directory.Exists(settings.StateDirectory)
        && Directory.EnumerateDirectories(settings.StateDirectory).Any(folder => Path.GetFileName(folder)[0] != '.');
}
