using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Crashes;

/// <summary>
/// Kills the program during backups, prunes, syncs and restores, and looks at what is left. <c>VBACKUP_KILLS</c> is the number
/// of kills in all setups together, and <c>VBACKUP_SEED</c> chooses the data and the moments.
/// </summary>
/// <param name="percent">This setup's share of the kills.</param>
public abstract class CrashTest(Lab lab, int percent) : ModuleSandbox(lab)
{
    private const int Killed = 137, KillsBetweenFreshStarts = 20;

    private static readonly Lock LogGate = new();

    private readonly Dictionary<string, int> _restored = [];
    private ChangingData _data;
    private string _container;
    private int _backedUp, _synced;

    /// <summary>Null for a job that syncs its source.</summary>
    protected virtual object BackupSection => null;

    protected abstract (string Type, object Config) Destination { get; }

    /// <summary>Unpacks the archive <c>$1</c> to standard output; null if the job makes none.</summary>
    protected virtual string Unpacking => null;

    /// <summary>Whether the destination holds the source's files as they are, and so only one state.</summary>
    private bool IsPlainMirror => BackupSection is null && Destination.Type is "local" or "rsync-ssh";

    [Fact]
    public void Whenever_it_is_killed_nothing_is_lost_and_the_next_run_succeeds()
    {
        var (wanted, seed) = ((int)Math.Ceiling(Setting("VBACKUP_KILLS", 24) * percent / 100.0), Setting("VBACKUP_SEED", 1));
        var random = new Random((seed * 1000) + GetType().Name.Sum(letter => letter));
        var killers = Prepare(random);
        var (kills, tries) = (0, 0);
        for (; kills < wanted; tries++)
        {
            Assert.True(tries < (wanted * 3) + 10, "Most kills come too late.");
            var (step, killer) = killers[(tries + (percent % killers.Count)) % killers.Count];
            if (tries % KillsBetweenFreshStarts == KillsBetweenFreshStarts - 1)
            {
                StartAfresh();
                (step, killer) = killers[random.Next(2) == 0 ? 0 : ^2];
            }

            kills += KillAndCheck(step, killer, isPowerCut: random.Next(2) == 0, $"seed {seed}, try {tries}") ? 1 : 0;
        }

        Run("verify").Succeeds();
        Run("verify --from sync").Succeeds();
    }

    protected override void CleanUp() => Lab.Docker.Docker("rm", "-f", _container);

    protected virtual void LoseRemote() => Sh("rm -rf remote");

    private static int Setting(string variable, int usual) =>
        Environment.GetEnvironmentVariable(variable) is { Length: > 0 } value ? int.Parse(value) : usual;

    private List<(string Step, Killer Killer)> Prepare(Random random)
    {
        Variables["DOCKER_HOST"] = Lab.Docker.Address;
        _container = Lab.Docker.Start("crash", ":", "--stop-timeout", "1");
        _data = new ChangingData(At("data"), random);
        Sh("rm -r data/*");
        DefineJob();

        List<(string Step, Killer Killer)> killers = BackupSection is null
            ? []
            : [("backup", Killing("backup --force", "save/app")), ("prune", Killing("backup --force", "save/app", aimsLate: true))];
        killers.Add(("sync", Killing("sync --force", "remote")));
        killers.Add(("restore", Killing("restore -n app --yes", "data")));
        foreach (var (step, killer) in killers)
        {
            SetTheStage(step);
            killer.Measure();
            Note(step);
        }

        return killers;

        Killer Killing(string command, string watched, bool aimsLate = false) => new(() => Start(command), At(watched), random, aimsLate);
    }

    private void DefineJob() => Job("app", new
    {
        setup = new { containers = _container },
        backup = BackupSection,
        sync = new { type = Destination.Type, config = Destination.Config, interval = new { frame = "DAILY" } },
    });

    /// <summary>A first backup or sync has a store, a repository or an index to make.</summary>
    private void StartAfresh()
    {
        Sh("rm -rf save home/.local/state/vbackup/stores");
        LoseRemote();
        DefineJob();
        _restored.Clear();
        (_backedUp, _synced) = (0, 0);
    }

    private void SetTheStage(string step)
    {
        _data.Change();
        if (step == "sync" && BackupSection is not null)
        {
            Run("backup --force").Succeeds();
            Note("backup");
        }
        else if (step == "prune" && Archives("save/app") is [var archive, ..])
        {
            Sh($"for day in $(seq -f 2020-01-%g 10 28); do ln -f save/app/{archive} save/app/\"$day\"{archive[10..]} || :; done");
        }
    }

    private void Note(string step)
    {
        _backedUp = step is "backup" or "prune" or "run" ? _data.Live : _backedUp;
        _synced = step is "sync" or "run" ? _data.Live : _synced;
    }

    /// <returns>Whether it was still running.</returns>
    private bool KillAndCheck(string step, Killer killer, bool isPowerCut, string round)
    {
        SetTheStage(step);
        var before = _data.Live;
        var (result, moment) = killer.Strike(withChildren: isPowerCut);
        round = $"{GetType().Name}, {round}: {step} {moment}, {(isPowerCut ? "with all its processes" : "alone")}"
            + (isPowerCut ? "" : $", over in {killer.Aftermath.TotalSeconds:0.0} s");
        try
        {
            if (result.ExitCode != Killed)
            {
                result.Succeeds();
                Note(step);
                return false;
            }

            // Else the guardian has done it.
            var recovery = isPowerCut ? Run("recover").Succeeds().Text : result.Errors;
            Assert.Equal("running", Lab.Docker.State(_container));
            Assert.Contains(_data.Live, step == "restore" ? [before, Math.Max(_backedUp, _synced)] : new[] { before });
            CheckWhatIsStored(step);

            Child.AwaitKilledRestic();
            Run("run --force").Succeeds();
            Note("run");
            CheckAfterTheNextRun();
            Record($"{round}{(recovery.Contains("put back", StringComparison.Ordinal) ? ", rolled back" : "")}"
                + (recovery.Contains("running again", StringComparison.Ordinal) ? ", container started" : ""));
            return true;
        }
        catch (Exception error)
        {
            throw new InvalidOperationException($"{round}\n{result.Text}\n{error.Message}\n{Sh("find save remote -ls || :")}", error);
        }
    }

    private static void Record(string line)
    {
        if (Environment.GetEnvironmentVariable("VBACKUP_KILL_LOG") is { Length: > 0 } log)
        {
            lock (LogGate)
            {
                File.AppendAllLines(log, [line]);
            }
        }
    }

    private void CheckWhatIsStored(string step)
    {
        if (Unpacking is not null)
        {
            Assert.InRange(Newest(Archives("save/app").Select(name => Unpacked($"save/app/{name}"))), _backedUp, int.MaxValue);
            Assert.All(Archives("remote/app").Where(name => name[0] != '.'), name => Unpacked($"remote/app/{name}"));
        }
        else if (step is "backup" or "prune")
        {
            Assert.InRange(Newest(Points("").Select(id => Restored("backup", id))), _backedUp, int.MaxValue);
        }

        if (IsPlainMirror)
        {
            var names = Sh("[ ! -d remote/app ] || find remote/app -name '.*' -prune -o -type f -printf '%P\\n'").Split('\n');
            Assert.All(names.Except([""]), name => Assert.True(_data.HasHad(name, ChangingData.Hash(At($"remote/app/{name}"))), name));
        }
        else if (step == "sync" && _synced > 0)
        {
            Assert.InRange(Newest(Points("--from sync").Select(id => Restored("sync", id))), _synced, int.MaxValue);
        }

        static int Newest(IEnumerable<int> versions) => versions.DefaultIfEmpty().Max();
    }

    private void CheckAfterTheNextRun()
    {
        Assert.Equal("running", Lab.Docker.State(_container));
        Assert.Equal("", Sh("""
            rm -rf data.vbackup-restore-*/old; rmdir data.vbackup-restore-* 2> /dev/null || :
            find . -path './tmp/*' -o -name '*.partial' -o -name '*.vbackup-restore-*' -o -name 'vbackup-*-*' -o -name '*backup*.tmp'
            """));
        if (IsPlainMirror)
        {
            Assert.Equal(_data.Live, Restored("sync", "latest"));
        }
    }

    /// <summary>With stock tools alone.</summary>
    private int Unpacked(string archive) => Once(ChangingData.Hash(At(archive)), () => Sh($"""
        set -- {archive}; mkdir out
        if [[ $1 = *.gpg ]]; then gpg -q --batch --no-autostart --passphrase key --yes -o plain -d $1; set -- plain; fi
        {Unpacking} | tar -x -C out
        """));

    private int Restored(string origin, string id) => Once(
        id is "latest" or "mirror" ? Guid.NewGuid().ToString() : $"{origin} {id}",
        () => Run($"restore -n app --yes --from {origin} --backup '{id}' --restore-to out").Succeeds());

    private int Once(string key, Action restore)
    {
        if (!_restored.TryGetValue(key, out var version))
        {
            restore();
            _restored[key] = version = _data.VersionOf(At("out"));
            Directory.Delete(At("out"), recursive: true);
        }

        return version;
    }
}
