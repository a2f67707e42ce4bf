using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Secrets;
using VBackup.Core.Tools;

namespace VBackup.Core.Configuration;

/// <summary>
/// Finds the files that give secrets or commands away to other users, or let other users change them.
/// </summary>
internal static class ConfigPermissions
{
    private const uint OthersRead = 0b000_100_100, OthersWrite = 0b000_010_010, AnyoneWrites = 0b000_000_010;

    public static IEnumerable<string> Warnings(
        Settings settings, IReadOnlyList<JobEntry> entries, IEnumerable<Secret> secrets, IEnumerable<string> keyFiles)
    {
        var withCommands = entries.Where(entry => entry.Job is { Labels: null } job && RunsCommands(job))
            .Select(entry => (entry.Location.File, What: "commands that vbackup runs"));
        var withSecrets = secrets
            .Where(secret => secret.Kind != SecretKind.Env && !secret.IsBlank)
            .Select(secret => secret.Kind switch
            {
                SecretKind.Literal => (secret.Location.File, What: "a secret"),
                SecretKind.File => (File: secret.Source, What: "a secret"),
                _ => (secret.Location.File, What: "a command that vbackup runs"),
            });
        var sensitiveFiles = withSecrets
            .Concat(keyFiles.Select(file => (File: file, What: "a secret")))
            .Concat(withCommands)
            .Select(file => (file.File, file.What, Forbidden: OthersRead | OthersWrite));

        // Whoever can change a job file, the jobs folder or the base file can add a hook.
        var settingsFiles = entries.Select(entry => entry.Location.File)
            .Append(settings.JobsDirectory)
            .Append(settings.BaseFile)
            .OfType<string>()
            .Select(file => (File: file, What: "settings", Forbidden: AnyoneWrites));
        return
            from file in sensitiveFiles.Concat(settingsFiles)
                .DistinctBy(file => Path.GetFullPath(file.File, settings.BaseDirectory))
            let path = Path.GetFullPath(file.File, settings.BaseDirectory)
            let mode = Path.Exists(path) ? (uint)File.GetUnixFileMode(path) : 0
            where (mode & file.Forbidden) != 0
            select $"{settings.Shown(path)} holds {file.What}, "
                + $"and other users can {((mode & OthersWrite) != 0 ? "change" : "read")} it. "
                + $"Run `{new Tool("chmod").Call("go=", path)}`.";
    }

    private static bool RunsCommands(Job job) =>
        job.PartsAndDrill.Any(part => part.Setup.HasHooks) || job.Drill?.Command is not null
        || job.Dumps.Any(dump => dump.Module.RunsConfiguredCommand);
}
