using System.Text.RegularExpressions;
using VBackup.Core.Configuration;
using VBackup.Core.Secrets;
using VBackup.Core.Ssh;

namespace VBackup.Plugins.Restic;

internal sealed partial record ResticSyncOptions : ResticOptions
{
    /// <summary>The repository as restic spells it or, with a host, a folder on that host.</summary>
    [RemotePath]
    public required string Repository { get; init; }

    [SharedLogin]
    public SshHost? Host { get; init; }

    /// <summary>The variables from which restic's other back ends take their logins.</summary>
    public IReadOnlyList<Variable> Environment { get; init; } = [];

    public bool IsLocal => Host is null && Repository.StartsWith('/');

    public string Folder => Path.TrimEndingDirectorySeparator(SshHost.FromHome(Repository));

    public string Location => Host is null ? ConnectionString.EscapeLogin(Repository) : $"sftp:{Host.Login}:{Folder}";

    public string Shown => WithoutLogin(Repository).TrimEnd('/');

    public static string WithoutLogin(string repository) =>
        repository.StartsWith('/') ? repository : ConnectionString.HidePasswords(Login().Replace(repository, ""));

    public override IEnumerable<OptionProblem> Validate() =>
        RepositoryProblem() is { } problem ? [new("repository", problem)] : base.Validate();

    /// <summary>The messages never quote the repository, because it may hold a password.</summary>
    private string? RepositoryProblem()
    {
        if (Host is not null)
        {
            return Repository.Contains("://", StringComparison.Ordinal)
                ? "with \"host\", repository must be a folder on that host, not a URL. Remove one of them."
                : null;
        }

        if (!IsLocal && !BackEnd().IsMatch(Repository))
        {
            return "repository must be an absolute path, or start with one of restic's back ends, "
                + "such as s3: or rest:. For SFTP, add \"host\".";
        }

        if (ConnectionString.IsAmbiguous(Repository))
        {
            return "repository has an @ after what may be its host, so it is unclear where the password ends. "
                + "In the password, write / as %2F, ? as %3F and # as %23. In the path, write @ as %40.";
        }

        return LoginOutsideUrl().IsMatch(Repository)
            ? "a password in repository needs a whole URL, as in rest:https://user:password@host/path. "
                + "For SFTP, add \"host\"."
            : null;
    }

    [GeneratedRegex("(?<=://).*@", RegexOptions.Singleline)]
    private static partial Regex Login();

    // Matches "rest:user:password@host", but neither a URL nor "sftp:host:/a@b" nor "s3:host:9000/a@b".
    [GeneratedRegex(
        @"^(?:rest:(?!https?://|http\+unix://).*|(?:sftp|s3):[^:@/]*:(?!\d*/).*)@",
        RegexOptions.Singleline)]
    private static partial Regex LoginOutsideUrl();

    [GeneratedRegex("^(?!local:)[a-z0-9]+:")]
    private static partial Regex BackEnd();

    internal sealed record Variable
    {
        public required string Name { get; init; }

        public required Secret Value { get; init; }
    }
}
