using System.Text.RegularExpressions;
using VBackup.Core.Configuration;
using VBackup.Core.Secrets;
using VBackup.Core.Ssh;

namespace VBackup.Plugins.Restic;

internal sealed partial record ResticSyncOptions : ResticOptions
{
    /// <summary>As restic spells it or, with a host, a folder there.</summary>
    [RemotePath]
    public required string Repository { get; init; }

    [SharedLogin]
    public SshHost? Host { get; init; }

    /// <summary>What restic's other back ends take their logins from.</summary>
    public IReadOnlyList<Variable> Environment { get; init; } = [];

    public bool IsLocal => Host is null && Repository.StartsWith('/');

    public string Folder => Path.TrimEndingDirectorySeparator(SshHost.FromHome(Repository));

    public string Location => Host is null ? Repository : $"sftp:{Host.Login}:{Folder}";

    public string Shown => WithoutLogin(Repository).TrimEnd('/');

    public static string WithoutLogin(string repository) => Login().Replace(repository, "");

    public override IEnumerable<OptionProblem> Validate() => Host is null && !IsLocal && !BackEnd().IsMatch(Repository)
        ? [new("repository", "repository must be an absolute path, or start with one of restic's back ends, such as s3: or rest:. "
            + "For SFTP, add \"host\".")]
        : base.Validate();

    [GeneratedRegex("(?<=://).*@")]
    private static partial Regex Login();

    [GeneratedRegex("^(?!local:)[a-z0-9]+:")]
    private static partial Regex BackEnd();

    internal sealed record Variable
    {
        public required string Name { get; init; }

        public required Secret Value { get; init; }
    }
}
