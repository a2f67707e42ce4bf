using VBackup.Core.Jobs;
using VBackup.Core.Secrets;
using VBackup.Core.Tools;

namespace VBackup.Core.Configuration;

/// <summary>Finds the files that give secrets or commands away to other users, or let them change those.</summary>
internal static class OpenFiles
{
    private const uint OthersRead = 0b000_100_100, OthersWrite = 0b000_010_010;

    public static IEnumerable<string> Warnings(Settings settings, IEnumerable<JobEntry> entries, IEnumerable<Secret> secrets)
    {
        var withCommands = entries.Where(entry => entry.Job?.PartsAndDrill.Any(RunsCommands) == true)
            .Select(entry => (entry.Location.File, What: "commands that vbackup runs"));
        var withSecrets = secrets.Where(secret => secret.Kind != SecretKind.Env && !secret.IsBlank).Select(secret => secret.Kind switch
        {
            SecretKind.Literal => (secret.Location.File, What: "a secret"),
            SecretKind.File => (File: secret.Source, What: "a secret"),
            _ => (secret.Location.File, What: "a command that vbackup runs"),
        });
        return
            from holder in withSecrets.Concat(withCommands).DistinctBy(holder => holder.File)
            let path = Path.GetFullPath(holder.File, settings.BaseDirectory)
            let mode = File.Exists(path) ? (uint)File.GetUnixFileMode(path) : 0
            where (mode & (OthersRead | OthersWrite)) != 0
            select $"{settings.Shown(path)} holds {holder.What}, and other users can {((mode & OthersWrite) != 0 ? "change" : "read")} it. "
                + $"Run `{new Tool("chmod").Call("go=", path)}`.";
    }

    private static bool RunsCommands(JobPart part) =>
        part.Setup.Before.Count + part.Setup.After.Count > 0 || part is DrillPart { Command: not null };
}
