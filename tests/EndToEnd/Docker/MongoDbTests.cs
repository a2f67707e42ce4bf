using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Docker;

public sealed class MongoDbTests(Lab lab) : DockerSandbox(lab)
{
    private const string Password = " pa'ss\"$x #: ü";

    /// <summary>Debian has no MongoDB. scripts/test.sh gets it where it can, and says so where it cannot.</summary>
    [Fact]
    [Trait("Needs", "MongoDB")]
    public void A_real_server_with_a_login_is_dumped_dropped_and_restored()
    {
        var home = Path.Join(Repository.Root, "artifacts/mongodb");
        Assert.True(File.Exists($"{home}/bin/mongod"), "MongoDB is missing. Run scripts/test.sh with micromamba on the PATH.");
        var server = Debian(
            "mongo", "mkdir /tmp/db; exec mongod --auth --dbpath /tmp/db --wiredTigerCacheSizeGB 0.25",
            [.. Login(), "-v", $"{home}:{home}:ro", "-e", $"PATH={home}/bin:/usr/bin", "-v", "/etc/hosts:/etc/hosts:ro"]);
        Python("client = pymongo.MongoClient('127.0.0.1'); client.admin.command('createUser', 'keeper', pwd=password, roles=['root'])");
        Python("db().orders.insert_many([{'_id': n, 'note': f'größe {n}'} for n in range(5000)]); db().orders.create_index('note')");
        const string Show = "print(list(db().orders.find().sort('_id')), sorted(db().orders.index_information()))";
        var documents = Python(Show);
        DumpJob(new { type = "mongodb", container = server });

        Assert.DoesNotContain("pa'ss", Run("backup -v").Succeeds().Text);
        Python("db().orders.drop(); db().orders.insert_one({'_id': 'newer'})");
        Run("restore -n db --yes").Succeeds("is kept in");

        Assert.Contains("größe 4999", documents);
        Assert.Equal(documents, Python(Show));
        DumpJob(new { type = "mongodb", container = server, database = "shop" });
        Run("backup --force").Succeeds();
        DumpJob(new { type = "mongodb", container = server, database = "shpo" });
        Run("backup --force").Fails("has no collection");
        DumpJob(new { type = "mongodb", container = server, password = "not-the-password" });
        Run("backup --force").Fails("mongodump", "auth");

        string Python(string code) => Engine.Docker("exec", server, "python", "-c", $"""
            import pymongo
            password = open('/secrets/password').read()
            db = lambda: pymongo.MongoClient('127.0.0.1', username='keeper', password=password).shop
            {code}
            """);
    }

    [Fact]
    public void The_tools_get_the_password_in_a_file_and_an_archive_without_its_end_fails()
    {
        Write("front/mongodump", """
            #!/bin/sh
            echo "$@"; cat /dev/fd/3; echo done dumping >&2; [ -e /front/cut ] || printf '\377\377\377\377'
            """);
        Write("front/mongorestore", "#!/bin/sh\necho \"$@\" > /front/loaded; cat >> /front/loaded\n");
        Sh("chmod 755 front/*");
        var server = Debian("mongo", "exec sleep 999", [.. Login(), "-v", $"{At("front")}:/front", "-e", "PATH=/front:/usr/bin"]);
        DumpJob(new { type = "mongodb", container = server, database = "shop" });

        Run("backup").Succeeds();
        Run("restore -n db --yes").Succeeds();
        Write("front/cut", "");

        const string Flags = "--username=keeper --authenticationDatabase=admin --config=/dev/fd/3";
        Assert.StartsWith(
            $"--archive --drop --stopOnError {Flags}\n--archive --db=shop {Flags}\npassword: |2-\n  {Password}\n", Read("front/loaded"));
        Run("backup --force").Fails("its output is cut off");
    }

    private string[] Login()
    {
        Write("secrets/password", Password);
        return Words(
            $"-v {At("secrets")}:/secrets:ro -e MONGO_INITDB_ROOT_USERNAME=keeper -e MONGO_INITDB_ROOT_PASSWORD_FILE=/secrets/password");
    }
}
