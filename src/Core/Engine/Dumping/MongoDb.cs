using VBackup.Core.Contracts;
using VBackup.Core.Model.Sources;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Dumping;

internal sealed class MongoDb(Dump dump, DumpScripts scripts) : DatabaseServer(dump, scripts)
{
    private const string Terminator = "\xFF\xFF\xFF\xFF";

    // The tools take a password as an argument, which anyone could see, or in a YAML file.
    private const string WithLogin = """
        user=$(first VBACKUP_USER MONGO_INITDB_ROOT_USERNAME MONGODB_INITDB_ROOT_USERNAME) || exit
        password=$(first VBACKUP_PASSWORD MONGO_INITDB_ROOT_PASSWORD MONGODB_INITDB_ROOT_PASSWORD) || exit
        [ -n "$user" ] || exec "$@"
        "$@" --username="$user" --authenticationDatabase=admin --config=/dev/fd/3 3<<END
        password: |2-
          $password
        END
        """;

    protected override IReadOnlyList<string> UsualDataFolders => ["/data/db", "/bitnami/mongodb"];

    public override async Task DumpAsync(string folder, StepContext step, CancellationToken cancel)
    {
        var hasCollections = false;
        var call = Call(["mongodump", "--archive", .. Dump.Databases.Select(name => $"--db={name}")]) with
        {
            OnMessage = line => hasCollections |= line.Contains("done dumping", StringComparison.Ordinal),
        };
        await Scripts.SaveAsync(call, Path.Join(folder, "dump.archive"), Terminator, step, cancel);

        // For a database that does not exist, the tool writes a valid archive of nothing.
        if (Dump.Databases is [var named] && !hasCollections)
        {
            throw new BackupException($"the server in {Place} has no collection in \"{named}\". Check the name.");
        }
    }

    public override Task LoadAsync(string file, StepContext step, CancellationToken cancel) =>
        Scripts.FeedAsync(Call(["mongorestore", "--archive", "--drop", "--stopOnError"]), "", file, step, cancel);

    private ToolCall Call(string[] words) => Scripts.Call(words[0], WithLogin, words);
}
