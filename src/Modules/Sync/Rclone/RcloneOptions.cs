using System.Text.RegularExpressions;
using VBackup.Core.Configuration;
using VBackup.Core.Secrets;
using VBackup.Core.Tools;

namespace VBackup.Modules.Sync.Rclone;

internal sealed partial record RcloneOptions : IValidatedOptions
{
    /// <summary>The destination as rclone spells it: <c>name:path</c>, or a connection string.</summary>
    [RemotePath]
    public required string Remote { get; init; }

    /// <summary>Null for the file that rclone finds by itself.</summary>
    [LocalPath]
    public string? ConfigFile { get; init; }

    /// <summary>The variables from which rclone takes passwords and further settings.</summary>
    public IReadOnlyList<Variable> Environment { get; init; } = [];

    [LocalPath(OrName = true)]
    public string Executable { get; init; } = Usual.Program;

    public static Tool Usual { get; } = new("rclone", "rclone");

    /// <summary>The remote's name, with only those settings that say where it is. Any other may be a secret.</summary>
    public string Server
    {
        get
        {
            var remote = RemotePattern().Match(Remote);
            var settings = remote.Groups["setting"].Captures
                .Select(setting => setting.Value)
                .Where(setting => setting.Split('=')[0] is "host" or "port" or "url" or "endpoint")
                .Select(setting => LoginInUrl().Replace(setting, ""));
            return string.Join(',', settings.Prepend(remote.Groups["name"].Value));
        }
    }

    public string Folder => Path.TrimEndingDirectorySeparator(RemotePattern().Match(Remote).Groups["path"].Value);

    public string Place => $"rclone:{Server}:{Folder}";

    /// <summary>The message never quotes the remote, because it may hold a password.</summary>
    public IEnumerable<OptionProblem> Validate()
    {
        if (!RemotePattern().IsMatch(Remote) || Folder.StartsWith("//", StringComparison.Ordinal))
        {
            yield return new(
                "remote",
                "remote must be the name of an rclone remote, a colon and a folder, such as \"drive:backups/photos\". "
                + "In a connection string, put a URL in quotes. For a folder on this machine, use the type \"local\".");
        }
    }

    // A setting's value ends at a comma or a colon, unless it is in quotes. A quote within quotes is doubled.
    [GeneratedRegex(
        """^(?<name>:?[\w.+@ -]+)(?:,(?<setting>\w+(?:=(?:"(?:[^"]|"")*"|'(?:[^']|'')*'|(?!["'])[^,:]*))?))*"""
        + @":(?<path>.*)\z")]
    private static partial Regex RemotePattern();

    [GeneratedRegex("(?<=://).*@", RegexOptions.Singleline)]
    private static partial Regex LoginInUrl();

    internal sealed record Variable
    {
        public required string Name { get; init; }

        public required Secret Value { get; init; }
    }
}
