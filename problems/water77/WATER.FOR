C     The water problem in Fortran 77, as UF and UG; it needs gfortran.
C
C     The same reservoir as in the example water, written in the form
C     that the 1988 guide asks for: it reads its data at the first call,
C     draws from a generator of its own, and holds an observation as
C     COMMON /OMEG/ tells it. The least expected cost is 494.9844.

      FUNCTION UF(N, X)
      DIMENSION X(N), DEMAND(3)
      COMMON /OMEG/ LOMEG, MOMEG
      COMMON /COSTS/ PRICE
C     Under SAME OBSERVATIONS, LOMEG is 1 and MOMEG asks for a new draw.
      IF (LOMEG .EQ. 0 .OR. MOMEG .EQ. 1) CALL DRAW(DEMAND)
      MOMEG = 0
      CALL WORST(X, DEMAND, SHORT, LACK)
      UF = X(1) + PRICE*SHORT
      END

      SUBROUTINE UG(N, X, G)
      DIMENSION X(N), G(N), DEMAND(3)
      COMMON /COSTS/ PRICE
      CALL DRAW(DEMAND)
      CALL WORST(X, DEMAND, SHORT, LACK)
      DO 10 I = 1, N
        G(I) = 0.0
   10 CONTINUE
      G(1) = 1.0
      IF (LACK .GT. 0) G(LACK) = -PRICE
      END

C     The largest shortfall, and the release that causes it (0 if none).
      SUBROUTINE WORST(X, DEMAND, SHORT, LACK)
      DIMENSION X(5), DEMAND(3)
      SHORT = 0.0
      LACK = 0
      DO 10 I = 3, 5
        IF (DEMAND(I-2) - X(I) .GT. SHORT) THEN
          SHORT = DEMAND(I-2) - X(I)
          LACK = I
        END IF
   10 CONTINUE
      END

C     The demands of the last three periods: normal, and correlated.
      SUBROUTINE DRAW(DEMAND)
      DIMENSION DEMAND(3), FIXED(3), CENTRE(3), ROOT(3,3)
      COMMON /COSTS/ PRICE
      LOGICAL LOADED
      IF (.NOT. LOADED) THEN
        OPEN (10, FILE='JD.DAT', STATUS='OLD')
        READ (10, *) NUMBER, PRICE, FIXED
        CLOSE (10)
        IF (NUMBER .NE. 3) STOP 'JD.DAT must give three demands'
        OPEN (10, FILE='NOR.DAT', STATUS='OLD')
        READ (10, *) UNUSED, CENTRE, ROOT
        CLOSE (10)
        LOADED = .TRUE.
      END IF
      DO 10 I = 1, 3
        DEMAND(I) = FIXED(I) + CENTRE(I)
   10 CONTINUE
      DO 30 J = 1, 3
        Z = GAUSS()
        DO 20 I = 1, 3
          DEMAND(I) = DEMAND(I) + Z*ROOT(I,J)
   20   CONTINUE
   30 CONTINUE
      END

C     A standard normal number, by Box and Muller's transform.
      FUNCTION GAUSS()
      PARAMETER (TWOPI = 6.283185307179586)
      RADIUS = SQRT(-2.0*LOG(UNIF()))
      GAUSS = RADIUS*COS(TWOPI*UNIF())
      END

C     Uniform on (0, 1): Park and Miller's generator, with the multiplier
C     48271. The product is exact in double precision.
      FUNCTION UNIF()
      DOUBLE PRECISION SEED, PRIME
      PARAMETER (PRIME = 2147483647D0)
      DATA SEED /1988D0/
      SEED = 48271D0*SEED
      SEED = SEED - PRIME*AINT(SEED/PRIME)
      UNIF = SEED/PRIME
      END
