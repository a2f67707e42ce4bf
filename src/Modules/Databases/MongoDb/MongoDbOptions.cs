using VBackup.Core.Configuration;
using VBackup.Core.Contracts.Databases;

namespace VBackup.Modules.Databases.MongoDb;

internal sealed record MongoDbOptions : DatabaseServerOptions, IValidatedOptions
{
    public IEnumerable<OptionProblem> Validate()
    {
        if (Databases.Count > 1)
        {
            yield return new("databases", "a mongodb dump takes one database, or all. Add a dump for each.");
        }
    }
}
