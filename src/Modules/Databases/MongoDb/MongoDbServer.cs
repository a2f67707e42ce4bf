using VBackup.Core;
using VBackup.Core.Contracts.Databases;
using VBackup.Core.Tools;

namespace VBackup.Modules.Databases.MongoDb;

internal sealed class MongoDbServer(MongoDbOptions options) : DatabaseServer(options)
{
    private const string Terminator = "\xFF\xFF\xFF\xFF";

    // The tools take a password as an argument, which anyone could see, or in a YAML file.
    private const string Login = """
        user=$(first VBACKUP_USER MONGO_INITDB_ROOT_USERNAME MONGODB_INITDB_ROOT_USERNAME) || exit
        password=$(first VBACKUP_PASSWORD MONGO_INITDB_ROOT_PASSWORD MONGODB_INITDB_ROOT_PASSWORD) || exit
        [ -n "$user" ] || exec "$@"
        "$@" --username="$user" --authenticationDatabase=admin --config=/dev/fd/3 3<<END
        password: |2-
          $password
        END
        """;

    public override IReadOnlyList<string> UsualDataFolders => ["/data/db", "/bitnami/mongodb"];

    public override async Task DumpAsync(string folder, DatabaseShell shell, CancellationToken cancel)
    {
        var hasCollections = false;
        var call =
            WithLogin(shell, ["mongodump", "--archive", .. options.Databases.Select(name => $"--db={name}")]) with
            {
                OnMessage = line => hasCollections |= line.Contains("done dumping", StringComparison.Ordinal),
            };
        await shell.SaveAsync(call, Path.Join(folder, "dump.archive"), Terminator, cancel);

        // For a database that does not exist, the tool writes a valid archive of nothing.
        if (options.Databases is [var named] && !hasCollections)
        {
            throw new BackupException($"the server in {shell.Place} has no collection in \"{named}\". Check the name.");
        }
    }

    public override Task LoadAsync(string file, DatabaseShell shell, CancellationToken cancel) =>
        shell.FeedFileAsync(WithLogin(shell, ["mongorestore", "--archive", "--drop", "--stopOnError"]), file, cancel);

    private static ToolCall WithLogin(DatabaseShell shell, string[] words) =>
        shell.Script(words[0], Login, words);
}
