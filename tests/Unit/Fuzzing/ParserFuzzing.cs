using System.Text;
using VBackup.Core;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Contracts;
using VBackup.Core.Planning;
using VBackup.Modules.Archives;
using VBackup.Modules.Checks.Usetime;
using VBackup.Modules.Mqtt;
using VBackup.Service.Configuration;
using VBackup.Service.Requests;

namespace VBackup.Tests.Unit.Fuzzing;

/// <summary>Whatever the input, a parser gives a value or a clear error.</summary>
public sealed class ParserFuzzing : Installed
{
    private static readonly string Examples = Path.Join(Repository.Root, "config-examples/home-lab");

    private const string Everything = """
        {
          "name": "all", "source_path": [{ "path": "./a", "name": "a" }, { "path": "vol" }], "backup_path": "/b", "max_age": "2d",
          "schedule": "0 3 * * *", "setup": { "containers": "auto", "before": ["true"], "timeout": 5 },
          "backup": {
            "type": "borg", "timeframes": [{ "frame": "DAILY", "amount": 2 }], "drill": { "frame": "WEEKLY", "command": "true" },
            "config": { "exclude": ["sh:**/x"], "umask": "0027", "prefix": "p", "keep": { "within": "1d", "daily": 1 } },
            "check": { "type": "usetime", "file": "use", "targeted_usetime": 60 }
          },
          "sync": [
            { "name": "a", "type": "local", "config": { "path": "/usb" }, "interval": { "frame": "DAILY" }, "bandwidth_limit": "2M",
              "controller": { "type": "wol", "mac": "02:00:00:00:00:01", "address": "nas", "broadcast": "127.0.0.1:9" } },
            { "name": "b", "type": "ssh-gpg", "interval": { "frame": "DAILY" }, "retries": 2,
              "config": { "host_reference": "nas", "remote_path": "x", "encryption_key": { "env": "K" }, "remote_chmod": "u=rw" } }
          ]
        }
        """;

    [Theory]
    [InlineData("volumes/job.json")]
    [InlineData("auth_data.json")]
    [InlineData("reporting.json")]
    [InlineData("service.json")]
    [InlineData("timeframes.json")]
    [InlineData("config.json")]
    public void Config_files(string file)
    {
        var files = new Dictionary<string, string[]>
        {
            ["volumes/job.json"] = [Everything, .. Directory.GetFiles($"{Examples}/volumes").Order().Select(File.ReadAllText)],
            ["timeframes.json"] = ["""{ "DAILY": { "interval": 86400, "identifier": "D" }, "WEEKLY": { "interval": "7d" } }"""],
            ["config.json"] = ["""{ "save_dir": "save", "config_dir": ".", "no_docker": false, "reporting_file": "./reporting.json" }"""],
            ["auth_data.json"] = [File.ReadAllText($"{Examples}/auth_data.json")],
            ["reporting.json"] = [File.ReadAllText($"{Examples}/reporting.json")],
            ["service.json"] = [File.ReadAllText($"{Examples}/service.json")],
        };
        files.ToList().ForEach(sample => Write(sample.Key, sample.Value[0]));
        Assert.Empty(Errors());

        Mutations.Of(files[file]).Fuzz(input =>
        {
            Write(file, input);
            var errors = Errors();
            Assert.All(errors, error => Assert.Matches(@"^(/|[\w/.]+\.json(:\d+)?: )", error));
            Assert.DoesNotContain(errors, error => error.Contains("cannot be set up", StringComparison.Ordinal));
            return errors.Count == 0;
        });
    }

    [Fact]
    public void Triggers() => Mutations
        .Of("run force", "backup", """{"operation": "sync", "name": "db", "force": true, "dry_run": "false", "id": 7}""")
        .Fuzz(input =>
        {
            var trigger = Trigger.Parse(new MqttMessage("topic", Encoding.UTF8.GetString(input)));
            Assert.True(trigger is { Request: null, Refusal.Length: > 0 } or
            { Refusal: null, Request.Run: { AcceptChanges: false, Operation: not Operation.Restore } });
            return trigger.Request is not null;
        });

    [Fact]
    public void Archive_names() => Mutations
        .Of("2026-03-01_03-00-00_DAILY_db_backup.tar.zst", "0002-10-25_02-30-59_X_DAILY+PARTIAL_db_backup.tar.7z")
        .Fuzz(input =>
        {
            var file = Encoding.UTF8.GetString(input);
            if (ArchiveName.Parse(file, "db", [".tar.zst", ".tar.7z"]) is not { } name)
            {
                return false;
            }

            // A name that came back as another would get that one deleted.
            Assert.Equal(file, name.ToString());
            Assert.InRange(new StoredArchive(name, 1, null, null).Time.Year, 1, 9999);
            return true;
        });

    [Theory]
    [InlineData(true, """{ "players": [{ "usetime": 1 }], "usetime": 3600, "motd": "hello" }""")]
    [InlineData(false, "motd=hello\nusetime=3600\nother=1\n")]
    public void Usetime_files(bool json, string sample)
    {
        var check = new UsetimeCheck(new UsetimeOptions { File = At("use"), Json = json, TargetedUsetime = TimeSpan.FromMinutes(5) });
        Mutations.Of(sample).Fuzz(input =>
        {
            Write("use", input);
            try
            {
                Evaluate();
            }
            catch (BackupException error)
            {
                Assert.StartsWith(At("use"), error.Message);
                return false;
            }

            check.ResetAsync(Cancel).GetAwaiter().GetResult();
            Assert.Equal(new Verdict(false, "played 0 min of 5"), Evaluate());
            return true;
        });

        Verdict Evaluate() => check.EvaluateAsync(default, null, Cancel).GetAwaiter().GetResult();
    }

    private List<string> Errors()
    {
        try
        {
            var loader = NewLoader();
            var installation = loader.Load();
            _ = ServiceConfig.Load(loader);
            return [.. installation.Jobs.Select(entry => entry.Error).OfType<string>(), .. installation.ReporterErrors];
        }
        catch (ConfigException error)
        {
            return [error.Message];
        }
    }
}
