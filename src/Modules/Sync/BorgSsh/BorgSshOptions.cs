using VBackup.Core.Configuration;
using VBackup.Core.Ssh;
using VBackup.Modules.Borg;

namespace VBackup.Modules.Sync.BorgSsh;

internal sealed record BorgSshOptions : BorgOptions
{
    [SharedLogin]
    public required SshHost Host { get; init; }

    [Alias("remote_directory")]
    [RemotePath]
    public required string Directory { get; init; }

    public string? RemoteBorg { get; init; }

    public override IEnumerable<OptionProblem> Validate()
    {
        foreach (var problem in base.Validate())
        {
            yield return problem;
        }

        // borg parses the path again after it has removed the escapes, on the server too.
        if (BorgPlaceholders.EscapeUnknown(Directory) != Directory
            || Directory.Contains("::", StringComparison.Ordinal))
        {
            yield return new(
                "directory",
                $"borg cannot open \"{Directory}\", because of the braces or the double colon in it. "
                + "Name another folder, or a symlink to this one.");
        }
    }
}
