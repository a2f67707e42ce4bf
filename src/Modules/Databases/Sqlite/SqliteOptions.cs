using VBackup.Core.Configuration;
using VBackup.Core.Contracts.Databases;

namespace VBackup.Modules.Databases.Sqlite;

internal sealed record SqliteOptions : DatabaseOptions, IValidatedOptions
{
    /// <summary>The path as the container sees it, or the path on the host if there is no container.</summary>
    public required string Path { get; init; }

    public IEnumerable<OptionProblem> Validate()
    {
        if (Container is not null && !Path.StartsWith('/'))
        {
            yield return new(
                "path", $"the path \"{Path}\" must be the one that the container sees, starting with a slash.");
        }
    }
}
