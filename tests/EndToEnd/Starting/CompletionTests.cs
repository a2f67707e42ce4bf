using VBackup.Tests.EndToEnd.Support;

namespace VBackup.Tests.EndToEnd.Starting;

public sealed class CompletionTests : Sandbox
{
    [Theory]
    [InlineData("bash", "bash --noprofile --rcfile rc", "source ./script")]
    [InlineData("zsh", "ZDOTDIR=. zsh -d", "mkdir f; cp script f/_vbackup; fpath=($PWD/f $fpath); autoload compinit; compinit -uD")]
    [InlineData("fish", "fish --no-config -C 'source rc'", "source ./script")]
    public void A_shell_completes_commands_flags_job_names_and_files(string shell, string start, string load)
    {
        Job("family photos", new { backup = Backup() });
        Write("second/config.json", "{}");
        Write("second/volumes/x.json", new { name = "wiki" });
        Write("rc", $"{load}\necho loaded\n");
        Sh($"ln -s '{Executable}' bin/vbackup; vbackup completion {shell} > script; cp rc .zshrc");
        using var terminal = new Terminal(Root, Variables, start);
        terminal.Shows("loaded");

        Completes("vbackup hist", "vbackup history");
        Completes("vbackup volume export --pa", "--pause");
        Completes("vbackup run --name fam", @"--name family\ photos");
        Completes("vbackup -c second/config.json status --name=w", "--name=wiki");
        Completes("vbackup run --config seco", "--config second/");

        void Completes(string typed, string completed) => terminal.Press("C-u", typed, "Tab").Shows(completed);
    }
}
