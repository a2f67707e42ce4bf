using System.Text.RegularExpressions;
using VBackup.Core.Platform;
using static VBackup.Core.Onboarding.Writing.ConfigLines;

namespace VBackup.Core.Onboarding.Destinations;

/// <summary>A place for backups or their copies, as a user names it. It knows the config that leads there.</summary>
internal abstract partial record Destination
{
    public const string Forms = "a folder, sftp://user@host:port/path, s3://bucket/prefix or rclone:remote:path";

    public const string JobPlaceholder = "{job}";

    /// <summary>
    /// Each machine has a folder of its own, so that jobs of the same name on two machines never meet. A machine that
    /// is rebuilt finds its folder by its name, or with <c>--source-host</c>.
    /// </summary>
    public const string HostFolder = "%h";

    public const string JobFolder = $"{HostFolder}/{JobPlaceholder}";

    /// <summary>A job's folder as this machine's name makes it.</summary>
    public static string OwnJobFolder => $"{Environment.MachineName}/{JobPlaceholder}";

    public abstract string SyncType { get; }

    /// <summary>The name that suggests itself for a sync to this place.</summary>
    public abstract string UsualName { get; }

    public static Destination Parse(string text)
    {
        if (text.Contains(JobPlaceholder, StringComparison.Ordinal)
            || text.Contains(HostFolder, StringComparison.Ordinal) || text.Any(char.IsControl))
        {
            throw new UsageException(
                $"a place for backups cannot have {JobPlaceholder}, {HostFolder} or a control character in its name. "
                + "Each machine and each job get a folder there anyway.");
        }

        // The messages never quote the text, because it may hold a password.
        return Scheme().Match(text).Value.ToLowerInvariant() switch
        {
            "" => FolderDestination.Of(text),
            "sftp://" => SftpDestination.Of(text),
            "s3://" => S3Destination.Of(text),
            "rclone:" => RcloneDestination.Of(text),
            _ => throw new UsageException(
                $"a place for backups is {Forms}. Start a folder that has a colon in its name with ./"),
        };
    }

    /// <summary>The entries of <c>config</c> for a sync to a folder in this place.</summary>
    public abstract IEnumerable<string> SyncConfig(string folder);

    /// <summary>The entries of <c>config</c> for a restic backup straight into a folder in this place.</summary>
    public abstract IEnumerable<string> RepositoryConfig(string folder);

    /// <summary>A folder in this place, as restic's <c>--repo</c> takes it.</summary>
    public abstract string ForRestic(string folder);

    /// <summary>A folder in this place, as a user would name it.</summary>
    public virtual string Show(string folder = "") => ForRestic(folder);

    /// <summary>An item of a restic backup's <c>environment</c>.</summary>
    protected static string Variable(string name, string secret) =>
        Inline(TextEntry("name", name), Entry("value", secret));

    [GeneratedRegex("^[^/:]+:(//)?")]
    private static partial Regex Scheme();
}
