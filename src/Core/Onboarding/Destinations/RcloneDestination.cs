using System.Text.RegularExpressions;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;
using static VBackup.Core.Onboarding.Writing.ConfigLines;

namespace VBackup.Core.Onboarding.Destinations;

/// <summary>A folder on a remote that the user has set up with <c>rclone config</c>.</summary>
internal sealed partial record RcloneDestination(string Remote, string Folder) : Destination
{
    private static readonly Tool Rclone = new("rclone", "rclone");

    public string ConfigFile { get; init; } = "";

    public override string SyncType => "rclone";

    public override string UsualName => Remote;

    public static RcloneDestination Of(string text)
    {
        if (Name().Match(text) is not { Success: true } name)
        {
            throw new UsageException("write a remote of rclone as rclone:remote:path. `rclone config` sets one up.");
        }

        return new RcloneDestination(name.Groups["remote"].Value, name.Groups["path"].Value);
    }

    /// <summary>
    /// Adds the file in which rclone finds the remote now. A timer or the service has another environment, and might
    /// look elsewhere.
    /// </summary>
    public async Task<RcloneDestination> WithConfigFileAsync(ToolRunner tools, CancellationToken cancel)
    {
        if (!Rclone.IsInstalled)
        {
            throw new BackupException($"{Rclone.HowToInstall}.");
        }

        var answer = await ToolRunner.ReadAsync(Rclone.Call("config", "file"), call => tools.RunAsync(call, cancel));
        var file = Paths.Absolute(answer.TrimEnd().Split('\n')[^1], Environment.CurrentDirectory);
        var lines = File.Exists(file) ? await File.ReadAllLinesAsync(file, cancel) : [];
        if (Array.Exists(lines, line => line.StartsWith("RCLONE_ENCRYPT_", StringComparison.Ordinal)))
        {
            throw new UsageException(
                $"{file} is encrypted, and nobody will be there to type its password. "
                + "Set the remote up in a file without one, and name that file in RCLONE_CONFIG.");
        }

        if (!Array.Exists(lines, line => line.Trim() == $"[{Remote}]"))
        {
            throw new UsageException(
                $"there is no remote \"{Remote}\" in {file}. "
                + "Set it up with `rclone config`, or name another file in RCLONE_CONFIG.");
        }

        return this with { ConfigFile = file };
    }

    public override IEnumerable<string> SyncConfig(string folder) =>
        [TextEntry("remote", $"{Remote}:{Path.Join(Folder, folder)}"), TextEntry("config_file", ConfigFile)];

    public override IEnumerable<string> RepositoryConfig(string folder) =>
    [
        TextEntry("repository", ForRestic(folder)),
        Entry("environment", List([Variable("RCLONE_CONFIG", Json(ConfigFile))])),
    ];

    public override string ForRestic(string folder) => $"rclone:{Remote}:{Path.Join(Folder, folder)}";

    [GeneratedRegex(@"^rclone:(?<remote>\w[\w.+@ -]*):(?<path>.*)\z", RegexOptions.IgnoreCase)]
    private static partial Regex Name();
}
