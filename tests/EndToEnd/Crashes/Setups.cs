using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Crashes;

public abstract class ZstdCrashTest(Lab lab, int percent) : CrashTest(lab, percent)
{
    protected override object BackupSection => Backup(amount: 2);

    protected override string Unpacking => "zstd -dc $1";
}

public sealed class ZstdToLocal(Lab lab) : ZstdCrashTest(lab, 33)
{
    protected override (string, object) Destination => ("local", new { path = "remote/app" });
}

public sealed class ZstdToSftp(Lab lab) : ZstdCrashTest(lab, 9)
{
    protected override (string, object) Destination => ("sftp", new { host = Lab.Ssh.Login(), remote_path = At("remote/app") });
}

public sealed class ZstdToSshGpg(Lab lab) : ZstdCrashTest(lab, 4)
{
    protected override (string, object) Destination =>
        ("ssh-gpg", new { host = Lab.Ssh.Login(), remote_path = At("remote/app"), encryption_key = "key" });
}

public sealed class ZstdToS3(Lab lab) : ZstdCrashTest(lab, 4)
{
    private string _bucket;

    protected override (string, object) Destination =>
        ("s3", new { endpoint = Lab.S3.Endpoint, bucket = _bucket ??= Lab.S3.NewBucket(), access_key = "lab", secret_key = "secret" });

    protected override void LoseRemote() => _bucket = null;
}

public sealed class SevenZipToRsync(Lab lab) : CrashTest(lab, 15)
{
    protected override object BackupSection => Backup("tar7zip", new { level = 1, encryption_key = "key" }, amount: 2);

    protected override string Unpacking => "7z x -so -pkey $1";

    protected override (string, object) Destination =>
        ("rsync-ssh", new { host = Lab.Ssh.Login(), path_prefix = At("remote"), dirname = "app" });
}

public sealed class BorgToLocal(Lab lab) : CrashTest(lab, 6)
{
    protected override object BackupSection => Backup("borg", new { keep = new { secondly = 2 } });

    protected override (string, object) Destination => ("local", new { path = "remote/app" });
}

public sealed class ResticToLocal(Lab lab) : CrashTest(lab, 3)
{
    protected override object BackupSection => Backup("restic", new { encryption_key = "key", keep = new { secondly = 2 } });

    protected override (string, object) Destination => ("local", new { path = "remote/app" });
}

public sealed class SourceToLocal(Lab lab) : CrashTest(lab, 13)
{
    protected override (string, object) Destination => ("local", new { path = "remote/app" });
}

public sealed class SourceToRsync(Lab lab) : CrashTest(lab, 9)
{
    protected override (string, object) Destination =>
        ("rsync-ssh", new { host = Lab.Ssh.Login(), path_prefix = At("remote"), dirname = "app" });
}

public sealed class SourceToBorg(Lab lab) : CrashTest(lab, 2)
{
    protected override (string, object) Destination =>
        ("borg-ssh", new { host = Lab.Ssh.Login(), directory = At("remote/app"), keep = new { secondly = 2 } });
}

public sealed class SourceToRestic(Lab lab) : CrashTest(lab, 2)
{
    protected override (string, object) Destination =>
        ("restic", new { host = Lab.Ssh.Login(), repository = At("remote/app"), encryption_key = "key", keep = new { secondly = 2 } });
}
