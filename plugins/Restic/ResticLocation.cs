using System.Text.RegularExpressions;
using VBackup.Core.Contracts;
using VBackup.Core.Secrets;
using VBackup.Core.Ssh;

namespace VBackup.Plugins.Restic;

/// <summary>Where a repository lies, by the keys <c>repository</c> and <c>host</c>.</summary>
internal sealed partial class ResticLocation(string repository, SshHost? host)
{
    public bool IsLocal => host is null && repository.StartsWith('/');

    /// <summary>The repository as restic is given it, which may be with a password.</summary>
    public string ForRestic => host is null ? ConnectionString.EscapeLogin(repository) : $"sftp:{host.Login}:{Folder}";

    public SyncRoute Route => host is not null
        ? new($"restic:sftp://{host.Place(Folder)}", host.Address(Folder), Sharing.Polite)
        : new($"restic:{Shown}", IsLocal ? Folder : $"/{Shown}", Sharing.Polite)
        {
            LocalDirectory = IsLocal ? Folder : null,
        };

    private string Folder => Path.TrimEndingDirectorySeparator(SshHost.FromHome(repository));

    private string Shown => ResticOptions.WithoutLogin(repository).TrimEnd('/');

    /// <summary>The messages never quote the repository, because it may hold a password.</summary>
    public string? FindProblem()
    {
        if (host is not null)
        {
            return repository.Contains("://", StringComparison.Ordinal)
                ? "with \"host\", repository must be a folder on that host, not a URL. Remove one of them."
                : null;
        }

        if (!IsLocal && !BackEnd().IsMatch(repository))
        {
            return "repository must be an absolute path, or start with one of restic's back ends, "
                + "such as s3: or rest:. For SFTP, add \"host\".";
        }

        if (ConnectionString.IsAmbiguous(repository))
        {
            return "repository has an @ after what may be its host, so it is unclear where the password ends. "
                + "In the password, write / as %2F, ? as %3F and # as %23. In the path, write @ as %40.";
        }

        return LoginOutsideUrl().IsMatch(repository)
            ? "a password in repository needs a whole URL, as in rest:https://user:password@host/path. "
                + "For SFTP, add \"host\"."
            : null;
    }

    // Matches "rest:user:password@host", but neither a URL nor "sftp:host:/a@b" nor "s3:host:9000/a@b".
    [GeneratedRegex(
        @"^(?:rest:(?!https?://|http\+unix://).*|(?:sftp|s3):[^:@/]*:(?!\d*/).*)@",
        RegexOptions.Singleline)]
    private static partial Regex LoginOutsideUrl();

    [GeneratedRegex("^(?!local:)[a-z0-9]+:")]
    private static partial Regex BackEnd();
}
