/* A rod that conducts heat and loses it to the air, split among MPI ranks:
 *
 *     u_t = diffusivity u_xx - loss u,   u = 0 at both ends.
 *
 * Usage: mpirun -n N heat DIFFUSIVITY LOSS. It writes the temperatures at t = 1 to rod.csv.
 */
#include <math.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

enum { CELLS = 120, STEPS = 4000 }; /* stable for a diffusivity up to 0.13 */

int main(int argc, char **argv) {
    int rank, ranks;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    if (argc != 3 || CELLS % ranks) {
        fprintf(stderr, "usage: heat DIFFUSIVITY LOSS, on a number of ranks that divides %d\n", CELLS);
        MPI_Abort(MPI_COMM_WORLD, 2);
    }
    const double diffusivity = atof(argv[1]), loss = atof(argv[2]);
    const int own = CELLS / ranks;
    const int left = rank > 0 ? rank - 1 : MPI_PROC_NULL;
    const int right = rank < ranks - 1 ? rank + 1 : MPI_PROC_NULL;

    /* u[1..own] are this rank's points; u[0] and u[own + 1] are its neighbours'. */
    double u[CELLS + 2] = {0}, change[CELLS + 2], rod[CELLS];
    for (int i = 1; i <= own; i++) {
        const double x = (rank * own + i - 1.0) / CELLS;
        u[i] = sin(M_PI * x) + sin(2 * M_PI * x);
    }
    for (int step = 0; step < STEPS; step++) {
        MPI_Sendrecv(&u[1], 1, MPI_DOUBLE, left, 0, &u[own + 1], 1, MPI_DOUBLE, right, 0,
                     MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        MPI_Sendrecv(&u[own], 1, MPI_DOUBLE, right, 1, &u[0], 1, MPI_DOUBLE, left, 1,
                     MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        for (int i = 1; i <= own; i++)
            change[i] = diffusivity * CELLS * CELLS * (u[i - 1] - 2 * u[i] + u[i + 1]) - loss * u[i];
        for (int i = rank == 0 ? 2 : 1; i <= own; i++)
            u[i] += change[i] / STEPS;
    }

    MPI_Gather(&u[1], own, MPI_DOUBLE, rod, own, MPI_DOUBLE, 0, MPI_COMM_WORLD);
    if (rank == 0) {
        FILE *out = fopen("rod.csv", "w");
        if (!out)
            MPI_Abort(MPI_COMM_WORLD, 1);
        fprintf(out, "x,temperature\n");
        for (int i = 0; i < CELLS; i++)
            fprintf(out, "%.17g,%.17g\n", (double)i / CELLS, rod[i]);
        fclose(out);
    }
    return MPI_Finalize();
}
