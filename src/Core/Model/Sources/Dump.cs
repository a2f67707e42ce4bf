using VBackup.Core.Configuration;
using VBackup.Core.Secrets;

namespace VBackup.Core.Model.Sources;

internal enum DumpType
{
    Postgres,
    Mysql,
    Mariadb,
    Sqlite,
    Mongodb,
    Command,
}

/// <summary>An entry of <c>dumps</c>: a database that is backed up while it runs.</summary>
internal sealed record Dump : IValidatedOptions
{
    public required DumpType Type { get; init; }

    public string? Name { get; init; }

    public string? Container { get; init; }

    public string? RunAs { get; init; }

    /// <summary>None means all.</summary>
    [Alias("database")]
    public IReadOnlyList<string> Databases { get; init; } = [];

    public string? User { get; init; }

    public Secret? Password { get; init; }

    /// <summary>Of an SQLite file: as its container sees it, or without one on the host.</summary>
    public string? Path { get; init; }

    public string? Command { get; init; }

    public string? RestoreCommand { get; init; }

    [Between(1, 30 * 86400)]
    public TimeSpan? Timeout { get; init; }

    /// <summary>If not, only a restore that names it loads it, as for a server whose own files are in the backup too.</summary>
    public bool LoadOnRestore { get; init; } = true;

    public string SourceName => Name ?? Words.Of(Type);

    public IEnumerable<Secret> Secrets => Password is null ? [] : [Password];

    public IEnumerable<OptionProblem> Validate()
    {
        var isServer = Type is not (DumpType.Sqlite or DumpType.Command);
        (string Key, bool IsGiven, bool IsNeeded, bool IsAllowed)[] keys =
        [
            ("container", Container is not null, isServer, true),
            ("path", Path is not null, Type == DumpType.Sqlite, Type == DumpType.Sqlite),
            ("command", Command is not null, Type == DumpType.Command, Type == DumpType.Command),
            ("restore_command", RestoreCommand is not null, false, Type == DumpType.Command),
            ("databases", Databases.Count > 0, false, isServer),
            ("user", User is not null, false, isServer),
            ("password", Password is not null, false, isServer),
            ("run_as", RunAs is not null, false, Container is not null && Type != DumpType.Sqlite),
        ];
        foreach (var (key, isGiven, _, _) in keys.Where(key => key.IsGiven ? !key.IsAllowed : key.IsNeeded))
        {
            var problem = isGiven ? $"has no use for \"{key}\". Remove it" : $"needs \"{key}\". Add it";
            yield return new(key, $"this {Words.Of(Type)} dump {problem}.");
        }

        if (Container is not null && Path is [not '/', ..])
        {
            yield return new("path", $"the path \"{Path}\" must be the one that the container sees, starting with a slash.");
        }

        if (Type == DumpType.Mongodb && Databases.Count > 1)
        {
            yield return new("databases", "a mongodb dump takes one database, or all. Add a dump for each.");
        }
    }
}
